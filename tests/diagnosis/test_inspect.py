import json

import pytest

from firmware_py.cli.main import main
from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.recon.options import SolverOptions
from tests.rigs import shoot


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return shoot(tmp_path_factory.mktemp("healthy"), size="32x32", as_built=True).folder.path


def test_a_healthy_capture_is_good(healthy, capsys):
    assert main(["inspect", str(healthy), "--solver", "fast", "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["verdict"], said["findings"]) == ("good", [])
    assert main(["inspect", str(healthy), "--solver", "fast"]) == 0
    assert capsys.readouterr().out.startswith("verdict: good\n")


def test_a_stream_has_every_plot(healthy):
    diagnosis = inspect_source(load_source(healthy, TableOptions()), SolverOptions("fast"))
    assert list(diagnosis.plots) == ["light", "residuals", "spectrum", "response", "transfer"]
    measured, fitted = diagnosis.plots["response"].series
    assert measured.y == pytest.approx(fitted.y, abs=0.1)
