"""Colour from a grey sensor, through the panel's subpixels."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py import api
from firmware_py.imaging.white_balance import balanced
from firmware_py.store.journal import JournalReader
from tests.charts import SIDE, chart, patch_spectra
from tests.daemons import SLOW, Daemon
from tests.rigs import set_up, shoot

CAPTURE = "capture --sim flag.png --size 16x16 --ratio 0.5 --solver fast --json"
# Red, green, blue and grey quarters.
FLAG = np.array([[(220, 60, 60), (60, 200, 60)], [(60, 60, 230), (180, 180, 180)]], np.uint8)
LIGHT = ((FLAG / 255) ** 2.2).repeat(32, 0).repeat(32, 1)
MANUAL = {
    "sensor": {"chip": "tsl2591", "distance_mm": 25},
    "panel": {"driver": "st7735r", "pitch_mm": 0.219},
    "sim": {"subject_lux": 500, "flicker": 0.1},
    "as_built": True,
    "seconds": 60,
    "ratio": 1,
}


@pytest.fixture(autouse=True)
def _flag(tmp_path):
    Image.fromarray(FLAG.repeat(32, 0).repeat(32, 1)).save(tmp_path / "flag.png")


def hue_error(picture, light=LIGHT):
    """The largest error in any colour's share of any quarter."""
    side = len(picture) // 2
    middle = slice(side // 4, -side // 4)
    found = picture.reshape(2, side, 2, side, 3)[:, middle, :, middle].mean(axis=(1, 3))
    true = light[::32, ::32]
    return abs(found / found.sum(2)[..., None] - true / true.sum(2)[..., None]).max()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"stream": False},
        {"pairs": True, "patterns": "zigzag"},
        {"pairs": True, "stream": False, "size": "20x20"},
        {"panel": {"driver": "drm", "width": 64, "height": 48, "rotation": 90}},
        {"panel": {"driver": "fbdev", "width": 64, "height": 48, "subpixels": "bgr"}},
        {"panel": {"subpixels": "bgr"}, "patterns": "permuted", "ratio": 1},
    ],
    ids=str,
)
def test_each_way_of_capturing_gives_the_scenes_colours(tmp_path, options):
    shot = shoot(tmp_path, scene=LIGHT, **{"size": "16x16", "ratio": 0.5} | options, colour=True)
    truth = shot.bench.true_colours()
    quarters = truth[[2, -3]][:, [2, -3]].repeat(32, 0).repeat(32, 1)
    # Scrambled patterns tell less of a smooth tint. A grey picture's error is over 0.5.
    most = 0.3 if options.get("patterns") == "permuted" else 0.12
    assert hue_error(shot.picture(), quarters) < most
    assert not shot.warnings()


def test_a_capture_is_in_colour_from_early_on_and_through_every_command(slopecam):
    status = slopecam(CAPTURE, "--color", "--awbgains", "1,2", "-o", "first.npy").json
    folder, picture = Path(status["folder"]), np.load("first.npy")
    assert hue_error(picture) < 0.12
    assert status["result"]["finals"][0]["awbgains"] == [1, 2]
    assert {Image.open(path).mode for path in (folder / "progress").iterdir()} == {"RGB"}

    for first, most in (1, 0.7), (50, 0.25):
        assert (
            slopecam(f"reconstruct --solver fast --first {first} -o part.npy", folder).status == 0
        )
        assert hue_error(np.load("part.npy")) < most
    assert slopecam("reconstruct --solver linear --channel infrared -o ir.npy", folder).status == 0
    assert np.load("ir.npy").shape == (16, 16)

    loaded = api.load(folder)
    *_, solved = api.solve(loaded, "fast")
    operator, values = loaded.operator, loaded.values
    assert hue_error(solved) < 0.12
    assert np.std(operator.forward(solved) - values) < 0.1 * np.std(values)
    assert operator.adjoint(values).shape == (16, 16, 3)

    assert "will be grey" in slopecam("export -o table", folder).stderr
    assert slopecam("reconstruct table/readings.csv --solver fast -o grey.npy").status == 0
    assert np.corrcoef(np.load("grey.npy").ravel(), picture.mean(axis=2).ravel())[0, 1] > 0.9

    assert slopecam("resume --sim --time 5s -o more.npy --json").json["patterns"] > 128
    assert hue_error(np.load("more.npy")) < 0.12


def test_the_config_can_be_overridden_and_a_raster_is_refused_before_it_begins(slopecam):
    Path("rig.toml").write_text("capture.colour = true")
    refusal = slopecam(
        CAPTURE, "--config", "rig.toml", "--patterns", "raster", "--captures", "kept"
    )
    assert (refusal.status, "--no-colour" in refusal.stderr) == (2, True)
    assert not list(Path("kept").glob("2*"))
    assert slopecam(CAPTURE, "--config", "rig.toml", "--no-colour", "-o", "grey.npy").status == 0
    assert np.load("grey.npy").shape == (16, 16)


def test_it_changes_nothing_with_a_colour_sensor(tmp_path):
    options = {"size": "8x8", "sensor": {"chip": "tcs34725"}}
    plain, asked = (shoot(tmp_path / str(each), colour=each, **options) for each in (False, True))
    assert np.array_equal(plain.picture(), asked.picture())


@pytest.mark.slow
def test_a_white_card_takes_the_cast_out_of_the_linear_picture(slopecam):
    Path("rig.toml").write_text("sim.lamp = 'daylight'")
    Image.new("L", (16, 16), 200).save("flag.png")
    stripes = slopecam("calibrate --sim --config rig.toml --json").json["stripes"]
    assert sum(stripes) == pytest.approx(1, abs=1e-3)
    status = slopecam(CAPTURE, "--config", "rig.toml", "--colour", "-o", "card.npy").json
    means = np.load("card.npy").mean(axis=(0, 1))
    assert means == pytest.approx(means.mean(), rel=0.03)
    assert status["result"]["finals"][0]["awbgains"] == [1, 1]


@pytest.mark.slow
def test_a_grey_scene_stays_grey_in_a_room(tmp_path):
    scene = set_up(tmp_path, size="8x8").bench.truth().repeat(8, 0).repeat(8, 1)
    picture = balanced(shoot(tmp_path, scene=scene, colour=True, **MANUAL).picture(), None)
    assert np.std(picture - picture.mean(axis=2, keepdims=True)) < 0.04 * picture.mean()


@pytest.mark.slow
def test_a_charts_patches_are_nearest_their_own_colours_after_a_minute_in_a_room(tmp_path):
    shot = shoot(tmp_path, scene=chart(), colour=True, **MANUAL)
    picture, truth = shot.picture("best"), shot.bench.true_colours()
    picture *= truth.mean(axis=(0, 1)) / picture.mean(axis=(0, 1))
    found, true = (np.sqrt(patch_spectra(each).clip(0)) for each in (picture, truth))
    distances = np.linalg.norm(found[:, None] - true, axis=2)
    # Orange may pass for the chart's warm red, and a dull patch for brown or grey.
    assert np.sum(distances.argmin(axis=1) == np.arange(SIDE**2)) >= SIDE**2 - 2


@pytest.mark.slow
def test_a_killed_capture_keeps_every_sample_and_the_daemon_finishes_it(tmp_path):
    daemon, flags = Daemon(tmp_path), ("--sim", "flag.png")
    try:
        name = daemon.start(SLOW, flags).capture(colour=True, solver="fast")
        daemon.wait_for_patterns(name, 30)
        daemon.kill()
        folder = daemon.folder(name)
        sensor = folder.read_manifest().hardware.sensor
        kept = JournalReader(folder.journal, sensor).read().samples
        status = daemon.start(SLOW, flags).outcome(name)
    finally:
        daemon.kill()
    assert (status["state"], status["patterns"]) == ("done", 128)
    samples = JournalReader(folder.journal, sensor).read().samples
    assert 30 <= len(kept) < len(samples)
    assert np.array_equal(samples["counts"][: len(kept)], kept["counts"])
    assert hue_error(list(api.solve(api.load(folder.path), "fast"))[-1]) < 0.12
