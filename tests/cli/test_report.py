"""`inspect -o` and `--bundle`."""

import json
import shutil
import sys
from base64 import b64decode
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image

from firmware_py import __version__
from firmware_py.base.finding import Finding
from firmware_py.diagnosis.records import Diagnosis, Figure
from firmware_py.diagnosis.report import NO_PLOTS, html_report
from firmware_py.imaging.corrections import Corrections
from firmware_py.service.web.secret import Secret
from firmware_py.sim.settings import SimSettings
from firmware_py.store.manifest import Simulation
from tests.rigs import shoot


class Parsed(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.tags, self.texts, self.images = set(), [], []
        self.feed(report.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if source := dict(attributes).get("src"):
            png = b64decode(source.removeprefix("data:image/png;base64,"), validate=True)
            self.images.append(np.asarray(Image.open(BytesIO(png))))

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(scope="module")
def taken(tmp_path_factory):
    folder = shoot(tmp_path_factory.mktemp("captures"), size="16x16", as_built=True).folder
    manifest = folder.read_manifest()
    hardware = replace(manifest.hardware, simulation=Simulation(SimSettings()))
    folder.write_manifest(replace(manifest, hardware=hardware))
    return folder.path


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def test_a_report_holds_the_verdict_the_picture_each_figure_and_five_plots(slopecam, taken):
    said = slopecam("inspect --solver fast --json -o report.html", taken).json
    report = Parsed(Path("report.html").read_bytes())
    assert f"Verdict: {said['verdict']}" in report.texts
    assert {each["name"] for each in said["figures"]} <= {t.lstrip("! ") for t in report.texts}
    picture, *plots = report.images
    slopecam("reconstruct --solver fast -o picture.png", taken)
    assert np.array_equal(picture, Image.open("picture.png"))
    assert len({plot.tobytes() for plot in plots}) == 5


def test_without_matplotlib_a_report_says_how_to_get_the_plots(slopecam, taken, no_matplotlib):
    outcome = slopecam("inspect --solver fast -o -", taken)
    report = Parsed(outcome.stdout)
    assert (outcome.status, len(report.images)) == (0, 1)
    assert NO_PLOTS in report.texts
    assert "verdict" in outcome.stderr


def test_names_and_notes_stay_text():
    note = '<b title="x">R&D</b>'
    figures = [Figure(note, 7, note, (1, 5))]
    picture = np.eye(8, dtype=np.float32)
    diagnosis = Diagnosis([Finding(note, note, note, 4)], figures, picture, {}, [note])
    report = Parsed(html_report(f"{note}\udcff.csv", diagnosis, Corrections()))
    assert "b" not in report.tags
    assert sum(note in text for text in report.texts) == 9
    assert f"from 1{note} up to 5{note}" in report.texts


@pytest.mark.parametrize("flags", ["-o a.png", "-o no/a.html", "--bundle a.tar", "-o - --json"])
def test_a_bad_output_is_refused_before_the_work(slopecam, taken, flags):
    outcome = slopecam(f"inspect {flags}", taken)
    assert (outcome.status, outcome.stdout) == (2, b"")
    assert flags.split()[1] in outcome.stderr


def test_a_bundle_can_be_inspected_again_and_lacks_the_secret(slopecam, taken, no_matplotlib):
    capture = shutil.copytree(taken, Path("captures/one"))
    secrets = [Secret(folder).value for folder in (capture, capture.parent)]
    (capture / "linked").symlink_to("../.page-secret")
    Path("rig.toml").write_text(f"capture.size = '8x8'\n# The link ends in #secret={secrets[1]}\n")
    said = slopecam("inspect --solver fast --json --config rig.toml --bundle bug.zip", capture).json
    with ZipFile("bug.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
        archive.extractall("sent")
    assert not [name for name in files for each in secrets if each.encode() in files[name]]
    assert b"size = '8x8'" in files["config.toml"]
    assert f"slopecam {__version__}\n".encode() in files["versions.txt"]
    assert f"numpy {np.__version__}\n".encode() in files["versions.txt"]
    checks = {each["name"]: each["state"] for each in json.loads(files["doctor.json"])["checks"]}
    assert checks["sensor"] == "ok"
    assert b"Verdict" in files["report.html"]
    assert slopecam("inspect --solver fast --json sent/source/one").json == said


@pytest.mark.slow
def test_a_capture_that_cannot_be_inspected_is_still_bundled(slopecam, taken):
    (shutil.copytree(taken, Path("one")) / "journal.bin").write_bytes(b"")
    assert slopecam("inspect one --bundle bug.zip").status != 0
    with ZipFile("bug.zip") as archive:
        assert archive.read("error.txt")
        assert archive.read("source/one/capture.json") == (taken / "capture.json").read_bytes()
