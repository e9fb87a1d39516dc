import json
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py import api
from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.hardware.panels.monitors import with_display_pitch
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service.doctor.optics import check_optics
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import blur_cells
from tests.recon.scenes import landscape, through_sensor, write_table
from tests.rigs import matched_psnr, set_up

SIZE = Size(60, 60)
RIG = Hardware(SensorSettings(width_mm=1.0), PanelSettings(pitch_mm=0.125))


def test_the_flag_sharpens_a_table_and_a_wrong_width_is_named(slopecam):
    truth, seen = (through_sensor(landscape(256, 256), 96, width) for width in (0, 4))
    line = f"reconstruct {write_table(seen, 'variable', 0.25)[0]} --solver fast --json"
    assert slopecam(line, "-o", "plain.npy").json["blur"] == 0
    outcome = slopecam(line, "--blur", 5, "-o", "sharp.npy")
    assert outcome.json["blur"] == pytest.approx(4, rel=0.08)
    assert "given as 5 cells" in outcome.stderr
    assert psnr(np.load("sharp.npy"), truth) > psnr(np.load("plain.npy"), truth) + 2
    for bad in (-1, 97, "nan"):
        refusal = slopecam(line, "--blur", bad, "-o", "bad.npy")
        assert refusal.status == 2
        assert "--blur" in refusal.stderr


def test_a_blur_that_is_not_there_is_named(slopecam):
    scene = through_sensor(landscape(128, 128), 48, 0)
    scene[10:30, 10:30:4] = 0
    line = f"reconstruct {write_table(scene, 'variable', 0.5)[0]} --solver fast -o x.npy --blur"
    assert "given as 6 cells" in slopecam(line, 6).stderr
    assert not slopecam(line, 0.5).stderr


@pytest.mark.slow
def test_a_wide_sensor_is_spared_fine_patterns_and_its_blur_follows_the_readings(slopecam):
    Path("rig.toml").write_text("sensor.width_mm = 6.4\nsim = {lux = 2000, flicker = 0}")
    line = "capture --sim --config rig.toml --size 24x24 --ratio 1 --solver fast --json -o live.npy"
    outcome = slopecam(line)
    folder, patterns = outcome.json["folder"], outcome.json["patterns"]
    assert 200 < patterns == outcome.json["planned"] < 450
    assert "--size 12x12" in outcome.stderr
    assert "the blur was given" not in outcome.stderr
    assert f"only {patterns} of the 576" in outcome.stderr
    assert "that its sensor can see" in slopecam("resume --ratio 1", folder).stderr

    truth, live = set_up(Path("truth"), size="24x24").bench.truth(), np.load("live.npy")
    slopecam("reconstruct --solver fast --blur 0 -o plain.npy", folder)
    assert matched_psnr(live, truth) > matched_psnr(np.load("plain.npy"), truth) + 1

    slopecam("export -o out", folder)
    table = slopecam(
        "reconstruct out/readings.csv --permutation out/permutation.txt --solver fast -o t.npy"
    )
    assert not table.stderr
    assert matched_psnr(np.load("t.npy"), live) > 35

    measurements = api.load(folder)
    again = measurements.operator.forward(live)
    assert np.linalg.norm((again - measurements.values)[1:]) < 0.05 * np.linalg.norm(again[1:])


@pytest.mark.slow
def test_a_capture_takes_the_width_that_calibrate_measured(slopecam):
    Path("rig.toml").write_text("panel = {width = 96, height = 96}\nsim.sensor_width_mm = 0.5")
    report = slopecam("calibrate --sim --config rig.toml --json").json
    assert report["blur_mm"] == pytest.approx(0.5, rel=0.1)
    line = "capture --sim --config rig.toml --size 24x24 --solver linear --json"
    manifest = json.loads(Path(slopecam(line).json["folder"], "capture.json").read_text())
    assert manifest["result"]["blur"] == pytest.approx(report["blur_pixels"] / 4, abs=0.01)


def test_where_a_capture_s_blur_comes_from():
    calibrated = replace(RIG, calibration=RigCalibration(blur_pixels=6))
    assert blur_cells(RIG, SIZE) == 2
    assert blur_cells(calibrated, SIZE) == 1.5
    assert blur_cells(replace(calibrated, sensor=SensorSettings(width_mm=0)), SIZE) == 0
    assert blur_cells(replace(RIG, panel=PanelSettings()), SIZE) == 0


def test_the_doctor_names_what_the_correction_lacks():
    assert check_optics(RIG, SIZE).state == "ok"
    assert "--size 75x75" in check_optics(RIG, Size(120, 120)).message
    assert "panel.pitch_mm" in check_optics(replace(RIG, panel=PanelSettings()), SIZE).message
    bare = replace(RIG, sensor=SensorSettings("ads1115"))
    assert "Give sensor.width_mm in" in check_optics(bare, SIZE).message


@pytest.mark.parametrize(
    ("millimetres", "pitch"),
    [((344, 194), 0.1792), ((0, 0), "auto"), ((16, 9), "auto"), ((150, 100), "auto")],
)
def test_a_monitor_s_pitch_is_taken_where_it_is_credible(millimetres, pitch):
    panel = with_display_pitch(PanelSettings(driver="drm"), Size(1920, 1080), Size(*millimetres))
    assert panel.pitch_mm == pitch
