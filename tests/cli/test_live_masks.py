"""A researcher's own patterns: shown by `capture`, and scored by `evaluate`."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py.api import open_camera
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.camera.config import Config
from firmware_py.camera.setup import CameraSetup
from firmware_py.imaging.loop import preprocess
from firmware_py.inputs.masks.shown import masks_to_show
from firmware_py.patterns.orders import list_plan
from firmware_py.patterns.shown_masks import OPEN
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.settings import CaptureSettings
from tests.rigs import shoot
from tests.score.captures import matched_psnr

GREY = np.random.default_rng(1).random((220, 16, 16))
BINARY = GREY > 0.5
SMALL = GREY[:90, :8, :8]
MANUALS_RIG = {
    "sensor": {"chip": "tsl2591", "distance_mm": 40},
    "panel": {"pitch_mm": 0.1275, "pixel_bits": 16},
    "as_built": True,
}
ROOM = {"subject_lux": 500, "flicker": 0.1}


@pytest.mark.parametrize(("masks", "pairs"), [(BINARY, False), (GREY, False), (GREY, True)])
def test_live_masks_are_within_a_decibel_of_their_exact_readings(tmp_path, masks, pairs):
    shot = shoot(tmp_path, masks=masks, pairs=pairs, sim=ROOM, **MANUALS_RIG)
    live, truth = shot.preprocessed().measurements, shot.bench.truth()
    assert (live.plan.rows.tolist(), shot.warnings()) == (list(range(220)), [])
    exact = live.plan.values_of(shot.bench.optics.cell_light[0])
    exact *= live.values.sum() / exact.sum()
    errors = live.values[0] - exact
    # The same errors in another order have nothing left of drift, or of the masks.
    shuffled = [exact + np.random.default_rng(seed).permutation(errors) for seed in range(3)]
    pictures = [shot.corrected(replace(live, values=each[None])) for each in shuffled]
    assert shot.psnr() > np.mean([matched_psnr(each, truth) for each in pictures]) - 1
    assert live.noise == pytest.approx(errors.std(), rel=0.4)


def test_a_shadow_between_two_references_is_seen_in_half_open_masks(tmp_path):
    shot = shoot(tmp_path, masks=BINARY, sim={"shadow_at": 20}, sensor={"chip": "tsl2591"})
    assert (shot.psnr() > 24, "the light jumped" in shot.warnings()[0]) == (True, True)


@pytest.mark.parametrize("pairs", [False, True])
def test_the_values_are_those_of_the_greys_that_the_panel_shows(tmp_path, pairs):
    sim = {"flicker": 0, "wander": 0, "warm_up": 0}
    shot = shoot(tmp_path, masks=SMALL, pairs=pairs, sim=sim, panel={"gamma": 1.7})
    live, light = shot.preprocessed().measurements, shot.bench.optics.cell_light[0]
    shown, wanted = live.plan.values_of(light), SMALL.reshape(90, -1) @ light
    assert np.std(live.values / shown) < np.std(live.values / wanted) / 3


@pytest.mark.slow
def test_calibrate_measures_the_grey_curve_and_a_capture_uses_it(slopecam):
    Path("rig.toml").write_text('sim.gamma = 1.5\ncapture.solver = "fast"')
    rig = "--sim --config rig.toml --captures here --json"
    assert slopecam(f"calibrate {rig}").json["gamma"] == pytest.approx(1.5, abs=0.03)
    np.save("masks.npy", SMALL)
    folder = Path(slopecam(f"capture --masks masks.npy --solver linear {rig}").json["folder"])
    live = preprocess(CaptureReader(CaptureFolder(folder)).readings()).measurements
    # There are more masks than cells, so those of a wrong curve fit no picture as well.
    shown = live.plan.matrix()
    right, wrong = (np.linalg.lstsq(m, live.values[0])[1] for m in (shown, shown ** (2.2 / 1.5)))
    assert right < wrong / 10


@pytest.mark.slow
def test_a_capture_of_masks_takes_more_time_and_is_reconstructed_and_exported(slopecam):
    np.save("masks.npy", SMALL)
    Path("rig.toml").write_text(
        '[capture]\nsolver = "fast"\nsize = "64x48"\nstream = true\ncolour = true'
    )
    rig = "--sim --config rig.toml --captures here --json"
    first = slopecam(f"capture --masks masks.npy --time 9s {rig}").json
    assert (first["size"], first["streamed"]) == ("8x8", False)
    assert 10 < first["patterns"] < 60
    Path("masks.npy").unlink()
    whole = slopecam(f"resume --time 5min -o live.npy {rig}").json
    assert (whole["result"]["used"], whole["result"]["warnings"]) == (90, [])
    assert whole["pictures"] > 20
    assert "has every pattern of its masks" in slopecam(f"resume --ratio 1 {rig}").stderr
    assert slopecam("reconstruct here/latest --first 30 -o few.npy --json").json["used"] == 30
    assert slopecam("export here/latest -o table").status == 0
    again = "reconstruct table/readings.csv --masks table/masks.npy --solver fast -o table.npy"
    assert slopecam(again).status == 0
    assert np.corrcoef(np.load("table.npy").ravel(), np.load("live.npy").ravel())[0, 1] > 0.95


@pytest.mark.parametrize("stored", [BINARY, BINARY * np.uint8(255), BINARY * 65535, BINARY * 2 - 1])
def test_masks_are_read_in_each_usual_unit(stored):
    assert np.array_equal(masks_to_show(stored), BINARY * OPEN)


def test_masks_may_be_flat_last_oblong_or_finer_than_the_cells():
    assert np.array_equal(masks_to_show(BINARY.reshape(220, -1)), BINARY * OPEN)
    assert np.array_equal(masks_to_show(np.moveaxis(BINARY, 0, 2)), BINARY * OPEN)
    assert masks_to_show(BINARY[:10, :8]).shape == (10, 8, 16)
    fine = BINARY.repeat(2, axis=1).repeat(2, axis=2) * np.uint8(255)
    assert np.array_equal(masks_to_show(fine, "16x16"), BINARY * OPEN)


@pytest.mark.parametrize(
    ("masks", "flags", "cause"),
    [
        (SMALL * 1.5, "", "out of range"),
        (SMALL - 0.5, "", "out of range"),
        (BINARY * 2, "", "from 0 to 2, which is out of range"),
        (np.where(BINARY, np.nan, 0), "", "NaN"),
        (np.ones((20, 8, 8)), "", "alike"),
        (BINARY[:1], "", "only one mask"),
        (np.eye(2, 400 * 400, dtype=bool).reshape(2, 400, 400), "", "240x320"),
        (BINARY, "--size 12x12", "does not divide"),
        (BINARY, "--patterns zigzag", "leave out --patterns"),
        (BINARY, "--colour", "--no-colour"),
    ],
)
def test_masks_that_cannot_be_shown_are_refused_before_the_capture(slopecam, masks, flags, cause):
    np.save("masks.npy", masks)
    Path("rig.toml").write_text("panel.pitch_mm = 0.1275")
    outcome = slopecam(f"capture --sim --config rig.toml --captures here --masks masks.npy {flags}")
    assert (outcome.status, cause in outcome.stderr) == (2, True), outcome.stderr
    assert not list(Path().glob("here/*/capture.json"))


def test_too_many_masks_are_refused_by_their_shape_alone():
    with pytest.raises(InputError, match="limit of 4,096"):
        masks_to_show(np.broadcast_to(np.nan, (4097, 128, 128)))


def test_python_takes_an_array_and_the_cameras_process_loads_no_numba(tmp_path):
    code = (
        "import sys, numpy; from firmware_py.api import open_camera\n"
        f"with open_camera(sim=True, captures={str(tmp_path)!r}) as camera:\n"
        "    masks = numpy.random.default_rng(0).random((20, 8, 12))\n"
        "    assert camera.capture(masks=masks, solver='linear').shape == (8, 12)\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    with (
        open_camera(sim=True, captures=tmp_path) as camera,
        pytest.raises(InputError, match="real"),
    ):
        camera.capture(masks=[["open"]])


@pytest.mark.parametrize(
    "name", ["natural", "sequency", "cake-cutting", "russian-dolls", "paley-lines-down-reversed"]
)
def test_a_named_order_is_streamed_as_a_list_has_it(tmp_path, name):
    shot = shoot(tmp_path, size="8x8", ratio=1, patterns=name)
    rows = list_plan(name, Size(8, 8), 64).rows
    assert shot.folder.read_manifest().streamed
    assert shot.folder.read_plan().rows.tolist() == [0, *rows[rows > 0]]
    assert (shot.psnr() > 33, shot.warnings()) == (True, [])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--patterns cake-cutting --size 60x60", "powers of two"),
        ("--patterns spiral", "russian-dolls"),
        ("--patterns masks", "--masks"),
    ],
)
def test_an_order_that_cannot_be_shown_is_refused(slopecam, flags, cause):
    outcome = slopecam(f"capture --sim --captures here {flags}")
    assert (outcome.status, cause in outcome.stderr) == (2, True)
    assert not list(Path().glob("here/*/capture.json"))


def test_a_size_of_auto_suits_a_named_order(tmp_path):
    setup = CameraSetup.of(Config(), tmp_path, "")
    folder = setup.add(CaptureSettings(size="auto", patterns="sequency"), seconds=60)
    assert [side.bit_count() for side in folder.read_plan().size] == [1, 1]


@pytest.fixture
def evaluate(slopecam):
    down, across = np.indices((48, 64))
    disc = np.hypot(down - 20, across - 36) < 14
    Image.fromarray((40 + across + 120 * disc).astype(np.uint8)).save("disc.png")
    np.save("masks.npy", BINARY[:128])
    Path("idea.py").write_text(
        "def none(picture, strength): return picture\ndef broken(picture, strength): 1 / 0"
    )
    return lambda flags: slopecam(f"evaluate disc.png --solver fast {flags}")


def test_evaluate_puts_a_users_masks_and_prior_beside_ours(evaluate):
    results = evaluate("--masks masks.npy --prior idea.py:none wavelets --json").json["results"]
    scores = {(each["patterns"], each.get("prior")): each["psnr"] for each in results}
    assert ({each["ratio"] for each in results}, len(scores)) == ({0.5}, 6)
    for patterns in ("masks", "variable"):
        assert scores[patterns, None] > scores[patterns, "idea.py:none"] + 2
    table = evaluate("--masks masks.npy --prior idea.py:none").stdout
    assert b"fast with idea.py:none on masks" in table


def test_evaluate_gives_masks_the_noise_of_our_readings(evaluate):
    plan = list_plan("variable", Size(16, 16), 256)
    np.save("ours.npy", [plan.pattern(row) for row in plan.rows])
    line = "--masks ours.npy --noise 20 --solver linear --json"
    theirs, ours = (each["psnr"] for each in evaluate(line).json["results"][1::2])
    # Without a well-known total, the cell that every mask opens takes as much noise as all others.
    assert ours - 5 < theirs < ours + 1


def test_evaluate_looks_through_a_rigs_optics(evaluate):
    rig = {"panel.pitch_mm": 0.1275, "sensor.distance_mm": 40, "sensor.width_mm": 1.5}
    Path("rig.toml").write_text("\n".join(f"{key} = {json.dumps(rig[key])}" for key in rig))
    ideal, real = (
        evaluate(f"--ratio 0.5 1 --noise 2 --json {flag}").json["results"]
        for flag in ("", "--config rig.toml")
    )
    # A sensor that is wider than a cell hides fine detail, but the solver is told of its blur.
    assert all(18 < b["psnr"] < a["psnr"] - 1 for a, b in zip(ideal, real, strict=True))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--ratio"),
        ("--masks masks.npy --ratio 0.6", "only 128 masks"),
        ("--ratio 0.1 --prior median", "FILE.py:FUNCTION"),
        ("--ratio 0.1 --prior lost.py:none", "no file lost.py"),
        ("--ratio 0.1 --prior idea.py:other", "no function 'other'"),
        ("--ratio 0.1 --prior idea.py:broken", "idea.py:broken failed: ZeroDivisionError"),
    ],
)
def test_evaluate_names_what_is_wrong_with_masks_or_a_prior(evaluate, flags, cause):
    outcome = evaluate(flags)
    assert (outcome.status, cause in outcome.stderr) == (2, True), outcome.stderr
