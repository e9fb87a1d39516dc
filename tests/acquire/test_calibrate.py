import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from firmware_py.acquire.calibrate.white_card import card_plan, fit_card
from firmware_py.base.errors import HardwareError, InputError
from firmware_py.base.size import Size
from firmware_py.camera.calibrate import calibrate_camera
from firmware_py.camera.client import CALIBRATING_SECONDS
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.landscape import draw_landscape
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.targets import WHITE_CARD
from firmware_py.store.calibration import Glass, RigCalibration
from firmware_py.store.calibration_file import load_calibration, save_calibration
from firmware_py.store.captures import CaptureStore
from firmware_py.store.manifest import Hardware, Simulation
from firmware_py.store.optics import DIMMEST, falloff_map
from firmware_py.store.settings import CaptureSettings

STORED = RigCalibration((900.0, 90.0), (0, 0, -0.5, 0, -0.5, 0), Glass(False, 40, 9, 8, 0, 15))
# Glass whose settling has a closed form.
PLAIN = {"crystal": "exponential", "glass_warm_up": 0}


def setup_at(root, scene=WHITE_CARD, panel=None, **sim):
    panel = PanelSettings(**{"width": 48, "height": 64} | (panel or {}))
    hardware = Hardware(SensorSettings(), panel, Simulation(SimSettings(**sim)))
    return CameraSetup(hardware, CaptureStore(root), backdrop=scene)


def stored(setup):
    return load_calibration(setup.store.calibration, setup.hardware)[0]


@pytest.fixture
def calibrated(tmp_path):
    setup = setup_at(tmp_path)
    save_calibration(setup.store.calibration, setup.hardware, STORED)
    return setup


@pytest.mark.parametrize(
    ("rise", "sim"),
    [
        (5, {"flicker": 0.3}),
        (35, {"flicker": 0.3, "flicker_hz": 120, "stale_readings": True}),
        (35, {"flicker": 0.3, "lux": 2}),
        (350, {"flicker": 0.3, "i2c_errors": 0.01}),
    ],
)
def test_rise_and_fall_are_found_in_bad_light(tmp_path, rise, sim):
    setup = setup_at(tmp_path, rise_ms=rise, fall_ms=0.7 * rise, **sim, **PLAIN)
    report = calibrate_camera(setup)
    # The quickest glass has done most of its step before a sample can begin.
    expected = pytest.approx((rise, 0.7 * rise), rel=0.05, abs=2.5 if rise == 5 else 1)
    assert (report.rise_ms, report.fall_ms) == expected
    assert report.dead_ms < 3
    assert report.card


@pytest.mark.parametrize("crystal", ["s", "lopsided", "tail"])
def test_glass_of_another_shape_is_timed_as_well(tmp_path, crystal):
    report = calibrate_camera(setup_at(tmp_path, rise_ms=60, fall_ms=40, crystal=crystal))
    assert (report.rise_ms, report.fall_ms) == pytest.approx((60, 40), rel=0.05)


@pytest.mark.parametrize(("rise", "fall"), [(35, 25), (20, 120)])
def test_settling_leaves_a_twentieth_of_a_per_cent_of_the_slower_edge(tmp_path, rise, fall):
    report = calibrate_camera(setup_at(tmp_path, rise_ms=rise, fall_ms=fall, **PLAIN))
    constant = max(rise, fall) / math.log(10)
    # On average the refresh comes half a period before the driver's moment.
    left = constant / 100 * math.exp(-(report.settle_ms + 4.3) / constant)
    assert 3e-4 < left < 8e-4


def test_a_client_outwaits_the_slowest_glass_in_dim_light(tmp_path):
    slow = setup_at(tmp_path, rise_ms=520, fall_ms=520, lux=1, wrong_polarity=True)
    clocks = []

    def timed(size):
        clocks.append((bench := slow.buses(size)).clock)
        return bench

    calibrate_camera(type(slow)(slow.hardware, slow.store, timed))
    assert 300 < sum(clock.now() for clock in clocks) < CALIBRATING_SECONDS / 2


def test_dead_time_is_found_and_waited_for(tmp_path):
    prompt = setup_at(tmp_path, **PLAIN)

    def lagging(size):
        bench = prompt.buses(size)
        drive = bench.optics.drive
        bench.optics.drive = lambda time, *frame: drive(time + 0.05, *frame)
        return bench

    before = calibrate_camera(prompt)
    after = calibrate_camera(type(prompt)(prompt.hardware, prompt.store, lagging))
    # Less half a refresh, and the sensor's set-up step, which passes before it counts any light.
    dead, constant = 50 - 4.3 - 2.7, 20 / math.log(10)
    assert after.dead_ms == pytest.approx(dead, abs=2)
    assert after.rise_ms == pytest.approx(before.rise_ms, abs=1)
    assert 3e-4 < constant / 100 * math.exp(-(after.settle_ms - dead) / constant) < 8e-4


@pytest.mark.parametrize("wrong", [False, True])
def test_polarity_and_contrast_are_found_either_way_round(tmp_path, wrong):
    setup = setup_at(tmp_path, wrong_polarity=wrong, contrast=10, infrared=0, lux=3000)
    report = calibrate_camera(setup)
    assert report.invert is not wrong
    assert report.contrast == pytest.approx(10, rel=0.02)
    assert not report.warnings


@pytest.mark.parametrize("chip", ["tsl2591", "tcs34725"])
def test_infrared_is_named_and_what_it_spoils_is_not_stored(tmp_path, chip):
    setup = setup_at(tmp_path, None, infrared=0.5).with_hardware(sensor=SensorSettings(chip=chip))
    report = calibrate_camera(setup)
    assert [warning.split()[0] for warning in report.warnings] == ["infrared"]
    kept = stored(setup)
    assert (kept.glass.contrast, kept.blur_pixels, kept.stripes) == (None, None, None)
    assert report.gamma == pytest.approx(2.2, abs=0.1)
    assert report.card


def test_one_falloff_serves_every_size(tmp_path):
    setup = setup_at(tmp_path, falloff=0.6)
    calibrate_camera(setup)
    hardware = replace(setup.hardware, calibration=stored(setup))
    for size in (Size(48, 64), Size(16, 16), Size(20, 7)):
        bench = setup.buses(size)
        true = bench.optics.cell_light[0].reshape(size.shape) / bench.truth()
        assert falloff_map(hardware, size) == pytest.approx(true / true.max(), rel=0.03)


@given(st.tuples(*[st.floats(-100, 100)] * 6))
def test_no_falloff_multiplies_noise_wildly(weights):
    hardware = Hardware(SensorSettings(), PanelSettings(), calibration=RigCalibration((), weights))
    light = falloff_map(hardware, Size(9, 5))
    assert light.max() == 1
    assert light.min() >= DIMMEST


def test_a_smooth_ramp_or_a_streak_is_no_card():
    size = card_plan(panel := PanelSettings()).size
    for cells in (np.exp(0.2 * np.indices(size.shape)[0]), np.eye(*size.shape)):
        assert fit_card(cells, size, panel).fault


def test_a_scene_updates_the_glass_and_keeps_the_earlier_card(calibrated):
    report = calibrate_camera(setup_at(calibrated.store.root, scene=draw_landscape(64), **PLAIN))
    assert not report.card
    assert "not face an even white card" in report.warnings[0]
    now = stored(calibrated)
    assert (now.white, now.falloff) == (STORED.white, STORED.falloff)
    assert now.glass.rise_ms == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("sim", "cause"),
    [
        ({"covered_at": 0}, "no light"),
        ({"covered_at": 16}, "no light"),
        ({"covered_at": 30}, "no light"),
        ({"frozen_at": 20}, "does not see the panel change"),
        ({"lux": 1e6}, "too bright"),
        ({"lux": 20_000, "flicker": 0.3}, "peaks clip"),
        ({"lux": 0.1}, "too dark to time"),
        ({"rise_ms": 1500}, "has not settled"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_file(calibrated, sim, cause):
    with pytest.raises(HardwareError, match=cause):
        calibrate_camera(setup_at(calibrated.store.root, **sim))
    assert stored(calibrated) == STORED


def test_the_config_wins_and_calibrate_says_when_that_harms(calibrated):
    setup = setup_at(calibrated.store.root, panel={"settle_ms": 5})
    with setup.open(Size(8, 8)) as rig:
        assert rig.settle_seconds == 0.005
    assert "panel.settle_ms is under" in calibrate_camera(setup).warnings[0]


def test_a_capture_keeps_the_calibration_that_it_began_with(calibrated):
    folder = calibrated.add(CaptureSettings(size="8x8"), None)
    calibrated.store.calibration.unlink()
    bare = calibrated.add(CaptureSettings(size="8x8"), None)
    newer = replace(STORED, glass=replace(STORED.glass, settle_ms=500))
    save_calibration(calibrated.store.calibration, calibrated.hardware, newer)
    for capture, seconds in ((folder, 0.015), (bare, 0.08)):
        with calibrated.keeping(capture).open(Size(8, 8)) as rig:
            assert rig.settle_seconds == seconds


@pytest.mark.parametrize(
    ("change", "other"),
    [
        ({"simulation": None}, "a real camera"),
        ({"panel": PanelSettings()}, "another panel"),
        ({"sensor": SensorSettings(chip="tcs34725")}, "other sensors"),
    ],
)
def test_another_rigs_calibration_is_not_used(calibrated, change, other):
    hardware = replace(calibrated.hardware, **change)
    save_calibration(calibrated.store.calibration, hardware, replace(STORED, white=()))
    manifest = calibrated.add(CaptureSettings(size="8x8"), None).read_manifest()
    assert manifest.hardware.calibration is None
    assert f"measured with {other}" in manifest.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_reads_the_same(calibrated, encoding):
    path = calibrated.store.calibration
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert stored(calibrated) == STORED


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "Upgrade"),
        ('"settle_ms": 15', '"settle_ms": -1', "settle_ms"),
        ('"settle_ms"', '"settle"', "unknown field `settle`"),
        ("900.0, ", "", "each of 2 channels"),
        ("-0.5, ", "", "falloff has 4 numbers"),
        ("}}", "", "truncated"),
    ],
)
def test_a_bad_edit_is_named(calibrated, old, new, cause):
    path = calibrated.store.calibration
    path.write_text(json.dumps(json.loads(path.read_text())).replace(old, new))
    with pytest.raises(InputError, match=f"calibration.json.*{cause}"):
        calibrated.add(CaptureSettings(size="8x8"), None)


def test_calibrating_replaces_a_damaged_file(calibrated):
    calibrated.store.calibration.write_bytes(b"\0\1\2")
    assert "could not be read" in calibrate_camera(calibrated).warnings[0]
    assert stored(calibrated).falloff
