import json
import shutil

import numpy as np
import pytest

from firmware_py import api
from firmware_py.base.size import Size
from firmware_py.cli.main import main
from firmware_py.diagnosis.gauges import SHIFT
from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.diagnosis.prediction import shift_evidence
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import make_plan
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


def codes(path, **given):
    source = load_source(path, TableOptions(**given))
    return [each.code for each in inspect_source(source, SolverOptions("fast")).findings]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "sim"),
    [
        ("infrared", {"infrared": 0.8}),
        ("contrast", {"contrast": 1.5}),
        ("flicker", {"flicker": 0.9, "flicker_hz": 33}),
        ("lag", {"rise_ms": 250, "fall_ms": 200}),
    ],
)
def test_a_fault_is_the_first_finding(tmp_path, code, sim):
    sim, sensor = sim | {"subject_lux": 500}, {"chip": "tsl2591"}
    shot = shoot(tmp_path, size="24x24", sim=sim, sensor=sensor, as_built=True)
    assert codes(shot.folder.path)[0] == code


@pytest.mark.slow
def test_a_weak_bands_dark_counts_are_no_poor_contrast(tmp_path):
    sim, sensor = {"subject_lux": 500}, {"chip": "as7341"}
    shot = shoot(tmp_path, size="16x16", sim=sim, sensor=sensor, as_built=True)
    assert codes(shot.folder.path) == []


def test_a_damaged_journal_is_a_finding(healthy, tmp_path):
    journal = shutil.copytree(healthy, tmp_path / "copy") / "journal.bin"
    journal.write_bytes(2 * journal.read_bytes())
    assert codes(journal.parent) == ["damage"]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("cells", [0, 3])
def test_a_scene_that_moves_either_way_is_told_from_a_still_one(axis, cells):
    places, random = np.indices((64, 64)), np.random.default_rng(0)
    discs, plan = random.uniform(0, 64, (12, 2, 1, 1)), make_plan("variable", Size(64, 64), 600)
    values = np.zeros(600)
    for part in np.split(np.arange(600), 20):
        shift = np.eye(2)[axis, :, None, None] * cells * part[0] / 600
        distances = np.linalg.norm(places - discs - shift, axis=1)
        values[part] = plan.values_of(1 + (9 - distances).clip(0, 1).sum(axis=0).ravel())[part]
    evidence = shift_evidence(Measurements(plan, values[None], 1.0))
    assert SHIFT.figure(evidence).is_healthy == (not cells)


def test_readings_in_another_order_than_their_patterns_are_a_finding(tmp_path):
    values = np.random.default_rng(0).normal(50, 15, 400)
    np.savetxt(tmp_path / "list.txt", np.r_[100, values])
    assert codes(tmp_path / "list.txt", size=Size(32, 32), patterns="variable")[0] == "order"


@pytest.mark.slow
def test_a_capture_says_its_worst_finding_in_words_in_json_and_in_python(tmp_path, capsys):
    (config := tmp_path / "rig.toml").write_text("sim.contrast = 1.5")
    warned = pytest.warns(UserWarning, match="^contrast: the contrast is only 1")
    with api.open_camera(config, tmp_path, sim=True) as camera, warned:
        camera.capture(size="16x16", solver="fast")
    line = ["status", "--follow", "--captures", str(tmp_path)]
    assert main([*line, "--json"]) == 0
    status = json.loads(capsys.readouterr().out)
    assert (status["result"]["findings"][0]["code"], status["warnings"]) == ("contrast", [])
    assert main(line) == 0
    assert capsys.readouterr().err.splitlines()[-1].startswith("slopecam: contrast: ")
