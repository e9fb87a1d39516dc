"""Monitors and the picture's framing, from the command line."""

import grp
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service.doctor import camera as camera_checks
from firmware_py.service.doctor.outcome import Check
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from tests.daemons import QUICK, Daemon

SMALL = "--size 16x16 --solver linear"


@pytest.fixture
def scene(tmp_path):
    """Bright in the top left quarter only."""
    Image.fromarray(np.kron([[255, 40], [40, 40]], np.ones((32, 32))).astype(np.uint8)).save(
        tmp_path / "scene.png"
    )
    return tmp_path / "scene.png"


def bright_quarters(path):
    means = np.load(path).reshape(2, 8, 2, 8).mean(axis=(1, 3))
    return (means > means.max() / 2).astype(int).tolist()


@pytest.mark.parametrize(
    ("flags", "quarters"),
    [
        ("", [[0, 0], [1, 0]]),
        ("--no-vflip --rotation 90", [[0, 1], [0, 0]]),
        ("--hflip --roi 0.5,0,0.5,1", [[0, 0], [1, 1]]),
    ],
)
@pytest.mark.slow
def test_flags_frame_the_picture_over_the_config(slopecam, scene, flags, quarters):
    Path("rig.toml").write_text("panel.vflip = true")
    assert slopecam(f"capture --sim {scene} --config rig.toml {SMALL} -o a.npy {flags}").status == 0
    assert bright_quarters("a.npy") == quarters


@pytest.mark.slow
def test_the_daemon_frames_a_capture_as_asked_and_so_does_resume(tmp_path, scene):
    daemon = Daemon(tmp_path).start(QUICK + 'capture.solver = "linear"', ("--sim", scene))
    try:
        for name, command in (("a", "capture --rotation 180"), ("b", "resume --ratio 1")):
            assert daemon.run(f"{command} -o {tmp_path / name}.npy").returncode == 0
            assert bright_quarters(tmp_path / f"{name}.npy") == [[0, 0], [0, 1]]
    finally:
        daemon.kill()


@pytest.mark.slow
def test_the_simulator_takes_its_monitor_for_a_large_size_unless_a_panel_is_configured(slopecam):
    command = "capture --sim --size 302x8 --ratio 0.01 --solver linear"
    outcome = slopecam(command)
    assert (outcome.status, "1920x1080 monitor" in outcome.stderr) == (0, True)
    Path("rig.toml").write_text('panel.driver = "ili9341"')
    assert slopecam(f"{command} --config rig.toml").status == 2


def test_a_size_of_auto_is_stored_as_cells_and_a_config_without_one_keeps_64x64(slopecam):
    def size_of(flags):
        line = f"capture --sim --config rig.toml --ratio 0.01 --solver linear --json {flags}"
        return json.loads(slopecam(line).stdout)["size"]

    Path("rig.toml").write_text("")
    assert (size_of(""), size_of("--size auto")) == ("64x64", "80x80")
    Path("rig.toml").write_text('capture.size = "auto"')
    assert (size_of("--time 15s"), size_of("--roi 0,0,0.1,0.1")) == ("40x40", "24x24")
    assert json.loads(slopecam("aim --sim --config rig.toml --json").stdout)["size"] == "16x16"
    assert b"80x80" in slopecam("doctor --sim --config rig.toml").stdout


@pytest.fixture(params=["drm", "fbdev"])
def monitor(request, slopecam, monkeypatch):
    """A rig that is taken for a real one. Its config names only the driver."""
    module = PanelSettings(driver=request.param, width=200, height=100, hflip=True)
    bench = SimulatedRig(None, Size(16, 16), SimSettings(), SensorSettings(), module)
    monkeypatch.setattr("firmware_py.camera.setup.SystemBuses", lambda: bench)
    Path("rig.toml").write_text(f'capture.size = "16x16"\npanel.driver = "{request.param}"\n')
    return bench


@pytest.mark.slow
def test_a_capture_keeps_the_displays_size_and_its_framing_for_resume(slopecam, monitor):
    assert slopecam(f"capture --config rig.toml {SMALL} --hflip").status == 0
    panel = json.loads(Path("captures/latest/capture.json").read_text())["hardware"]["panel"]
    assert (panel["width"], panel["height"], panel["hflip"]) == (200, 100, True)
    frame, monitor.panel.frame = monitor.panel.frame, Size(100, 100)
    assert "has 100x100 pixels" in slopecam("resume --config rig.toml --ratio 1").stderr
    monitor.panel.frame = frame
    outcome = slopecam("resume --config rig.toml --ratio 1 -o a.npy --json")
    assert outcome.json["warnings"] == []
    assert np.corrcoef(np.load("a.npy").ravel(), monitor.truth().ravel())[0, 1] > 0.99


def test_the_doctor_asks_a_monitor_only_for_what_it_needs(slopecam, monitor, monkeypatch):
    monkeypatch.setattr(
        camera_checks, "check_kernels", lambda in_daemon: Check("kernels", "ok", "")
    )
    monkeypatch.setattr(grp, "getgrall", list)

    def doctor():
        checks = slopecam("doctor --json --config rig.toml").json["checks"]
        failures = {each["name"]: each["message"] for each in checks if each["state"] == "failed"}
        return {each["name"]: each["state"] for each in checks}, failures

    states, failures = doctor()
    assert (states["spi"], states["contrast"], failures) == ("skipped", "ok", {})
    monitor.panel.has_desktop = True
    assert "desktop" in doctor()[1]["panel"]
    monitor.devices.clear()
    states, failures = doctor()
    assert (list(failures), states["sensor"], states["size"]) == (["panel"], "ok", "skipped")


@pytest.mark.slow
def test_a_calibration_is_of_the_whole_monitor_and_serves_any_framing(slopecam):
    Path("rig.toml").write_text('panel = {driver = "drm", roi = "0,0,0.1,0.1", rotation = 90}')
    assert slopecam("calibrate --sim --config rig.toml --json").json["card"]
    assert slopecam(f"capture --sim --config rig.toml {SMALL} --hflip").status == 0
    assert json.loads(Path("captures/latest/capture.json").read_text())["hardware"]["calibration"]
