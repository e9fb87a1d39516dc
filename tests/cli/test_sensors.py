"""Colour, several sensors, white balance and fall-off, from the config to the files."""

from itertools import count
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.camera.job import CaptureJob
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.formats import for_viewing, read_picture
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.channels import sensor_views
from firmware_py.store.optics import falloff_map
from tests.rigs import matched_psnr, set_up, shoot, solve

SMALL = {"size": "16x16", "ratio": 1, "solver": "linear"}
COLOUR = {"chip": "tcs34725"}
TABLE = "reconstruct table/readings.csv --permutation table/permutation.txt --solver linear"


def shown(path):
    return np.asarray(Image.open(path), int)


def run_job(shot):
    CaptureJob(shot.folder).run(lambda _: shot.rig())
    return shot.folder.read_manifest()


@pytest.mark.slow
def test_each_sensor_gives_a_picture_with_the_configs_gains(slopecam):
    Path("rig.toml").write_text(
        '[sensor]\nchip = "tcs34725"\nports = [3, 1]\nnames = ["left", "right"]\n'
        "[capture]\nawbgains = [2, 0.5]\n"
    )
    status = slopecam("capture --sim --config rig.toml --size 8x8 --solver linear -o a.png --json")
    assert status.json["outputs"] == ["a.png", "a-left.png", "a-right.png"]
    folder = Path(status.json["folder"])
    for tail in ("", "-left", "-right"):
        expected = for_viewing(read_picture(folder / f"final{tail}.tif") * np.float32([2, 1, 0.5]))
        assert np.array_equal(shown(f"a{tail}.png"), expected)
        assert np.array_equal(shown(folder / f"final{tail}.png"), expected)
    assert np.array_equal(shown("a.png"), shown(folder / "latest.png"))
    assert np.array_equal(shown("a.png"), shown("a-left.png"))
    assert not np.array_equal(shown("a.png"), shown("a-right.png"))


@pytest.mark.parametrize(
    ("sensor", "choices"),
    [
        ({}, {"ch0": [0], "ch1": [1], "Infrared": [1]}),
        (COLOUR, {None: [1, 2, 3], "clear": [0], "blue": [3]}),
        (
            COLOUR | {"ports": (6, 2), "names": ("a", "B")},
            {"b": [5, 6, 7], "2": [5, 6, 7], "port6": [1, 2, 3], "red": [1], "b.clear": [4]},
        ),
    ],
)
@pytest.mark.slow
def test_a_channel_is_chosen_by_name(slopecam, tmp_path, sensor, choices):
    scene = np.random.default_rng(0).random((16, 16, 3))
    shot = shoot(tmp_path, scene=scene, sensor=sensor, sim={"lux": 1500}, **SMALL)
    command = f"reconstruct {shot.folder.path} --solver linear -o a.npy"
    for name, columns in choices.items():
        assert slopecam(command + (f" --channel {name}" if name else "")).status == 0
        truth = np.dstack([shot.bench.truth(column) for column in columns]).squeeze()
        assert matched_psnr(np.load("a.npy"), truth) > 25
    refusal = slopecam(f"{command} --channel violet")
    assert refusal.status == 2
    assert ("clear, red, green, blue" if sensor else "ch0, ch1, infrared") in refusal.stderr


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.slow
def test_a_dead_covered_or_dazzled_sensor_costs_only_its_own_picture(tmp_path, stream):
    sensor = {"ports": tuple(range(7)), "gain": 16, "integration_ms": 100}
    shot = set_up(tmp_path, sensor=sensor, sim={"lux": 1000}, stream=stream, **SMALL)
    ports, passed = shot.bench.sensors.multiplexer.ports, shot.bench.optics.passed
    del ports[1]

    def meddle(times):
        is_late = times[0] > 50
        if is_late:
            ports.pop(4, None)
        return passed(times) * np.repeat([1, 1, 0, 1000, 1, not is_late, 1], 2)[:, None]

    shot.bench.optics.passed = meddle
    manifest = run_job(shot)
    assert manifest.state == "done"
    names = [final.sensor for final in manifest.result.finals]
    assert names == ["", "port0", "port4", "port5", "port6"]
    for port, least in ((0, 30), (4, 20), (5, 20), (6, 30)):
        picture = read_picture(shot.folder.path / f"final-port{port}.tif")
        assert matched_psnr(picture, shot.bench.truth(2 * port)) > least
    warnings = "\n".join(manifest.result.warnings)
    for words in ("1 never answered", "2 does not see", "no picture port3", "4: it did not answer"):
        assert words in warnings
    assert "port 6" not in warnings
    assert not stream or "5: it was covered" in warnings


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.parametrize("share", [0, 0.5], ids=["at the start", "midway"])
@pytest.mark.slow
def test_a_dead_first_sensor_costs_only_its_own_picture(tmp_path, stream, share):
    shot = set_up(tmp_path, sensor={"ports": (3, 1, 2)}, stream=stream, **SMALL)
    ports, drive, frames = shot.bench.sensors.multiplexer.ports, shot.bench.optics.drive, count()
    if not share:
        del ports[3]

    def meddle(*arguments):
        if next(frames) > 256 * share:
            ports.pop(3, None)
        drive(*arguments)

    shot.bench.optics.drive = meddle
    manifest = run_job(shot)
    assert (manifest.state, manifest.patterns) == ("done", manifest.planned)
    names = [final.sensor for final in manifest.result.finals]
    assert names == ["", "port1", *["port3"] * bool(share), "port2"]
    for name, channel in (("final", 2), ("final-port2", 4)):
        picture = read_picture(shot.folder.path / f"{name}.tif")
        assert matched_psnr(picture, shot.bench.truth(channel)) > 30
    warnings = manifest.warnings + manifest.result.warnings
    assert warnings
    assert all("port 3" in warning for warning in warnings)


@pytest.mark.slow
def test_white_card_and_fall_off_reach_every_picture_and_an_export(slopecam, tmp_path):
    shot = set_up(tmp_path, sensor=COLOUR, **SMALL)
    manifest = shot.folder.read_manifest()
    known = RigCalibration(white=(700, 400, 200, 100), falloff=(0, 0.2, -1, 0, -1, 0))
    hardware = replace(manifest.hardware, calibration=known)
    shot.folder.write_manifest(replace(manifest, hardware=hardware))
    run_job(shot)
    expected = shot.corrected(measurements := shot.preprocessed().measurements, "linear")
    divided = solve(measurements, "linear") / falloff_map(hardware, Size(16, 16))[..., None]
    assert expected == pytest.approx(divided, abs=0.01 * float(expected.max()))  # But for the PSF.
    close = pytest.approx(expected, abs=1e-4 * float(expected.max()))
    assert read_picture(shot.folder.final_tif) == close

    capture = f"reconstruct {shot.folder.path} --solver linear"
    slopecam(f"export {shot.folder.path} -o table")
    balanced = for_viewing(expected * np.float32([0.5, 1, 2]))
    for command in (capture, TABLE):
        slopecam(f"{command} -o a.npy")
        assert np.load("a.npy") == close
        slopecam(f"{command} -o a.png")
        slopecam(f"{command} -o off.png --awbgains 1,1")
        assert abs(shown("off.png") - for_viewing(expected)).max() <= 1
        for path in ("a.png", shot.folder.final_png, shot.folder.latest):
            assert abs(shown(path) - balanced).max() <= 1

    slopecam(f"{TABLE} --channel blue -o blue.npy")
    assert np.load("blue.npy") == pytest.approx(np.load("a.npy")[..., 2], abs=1e-3)
    assert "red, green, blue" in slopecam(f"{TABLE} --channel clear -o a.npy").stderr
    slopecam(f"export {shot.folder.path} --channel clear -o table")
    assert Path("table/readings.csv").read_text().startswith("row,reading\n")
    Path("table/falloff.npy").unlink()
    assert "falloff.npy is missing" in slopecam(f"{TABLE} -o a.npy").stderr


@pytest.mark.parametrize(("asked", "gains"), [(None, (0.5, 2)), ("auto", None), ((3, 1), (3, 1))])
def test_gains_that_are_asked_for_come_before_the_white_card(tmp_path, asked, gains):
    manifest = set_up(tmp_path, sensor=COLOUR, awbgains=asked, **SMALL).folder.read_manifest()
    hardware = replace(manifest.hardware, calibration=RigCalibration(white=(700, 400, 200, 100)))
    (view,) = sensor_views(hardware.sensor)
    assert Corrections.of(replace(manifest, hardware=hardware), view).gains == gains


@pytest.mark.parametrize("gains", ["1", "0,1", "nan,1", "1,5,2,5"])
def test_gains_that_make_no_sense_are_refused(slopecam, gains):
    outcome = slopecam(f"reconstruct a.csv -o a.png --awbgains {gains}")
    assert (outcome.status, "RED,BLUE" in outcome.stderr) == (2, True)
