"""The doctor, on simulated rigs, fake bus libraries, a fake systemctl and a daemon's own desk."""

import errno
import grp
import io
import os
import pwd
import re
import runpy
import socket
import sys
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware_py.base.size import Size
from firmware_py.camera import protocol
from firmware_py.camera.config import Config
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup, simulated_buses
from firmware_py.hardware.buses import SystemBuses
from firmware_py.hardware.claim import claim_camera
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service import requests
from firmware_py.service.doctor import camera as camera_checks
from firmware_py.service.doctor import disk, service
from firmware_py.service.doctor.outcome import Check
from firmware_py.service.listener import listening
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store import disk_space

CHECKS = ("config", "systemd", "daemon", "clock", *camera_checks.CAMERA_CHECKS)


@pytest.fixture
def doctor(slopecam, monkeypatch):
    """Checks by name. The slow look at the kernels has its tests in test_compile.py."""
    monkeypatch.setattr(
        camera_checks, "check_kernels", lambda in_daemon: Check("kernels", "ok", "")
    )
    monkeypatch.setattr(grp, "getgrall", list)

    def run(flags="", config=""):
        Path("rig.toml").write_text(config)
        outcome = slopecam(f"doctor --json --config rig.toml {flags}")
        checks = {check["name"]: Check(**check) for check in outcome.json["checks"]}
        assert tuple(checks) == CHECKS
        assert outcome.status == (not outcome.json["ok"]) == bool(named(checks, "failed"))
        return checks

    return run


def named(checks, state):
    return {name for name, check in checks.items() if check.state == state}


@pytest.fixture
def pi(monkeypatch):
    """The bus libraries, wired to a simulated rig. A bus in `errors` does not open."""
    bench = SimulatedRig(None, Size(64, 64), SimSettings(), SensorSettings(), PanelSettings())
    buses, errors, pins = SystemBuses(), {}, {}
    buses.clock = bench.clock

    def opening(name, device=None):
        if name in errors:
            raise errors[name]
        return device

    wire = bench.open_spi(0, 0, hz=32_000_000, mode=0)
    spi = SimpleNamespace(open=lambda *_: opening("spi"), close=lambda: None)
    spi.writebytes2 = lambda data: opening("write", wire).writebytes2(data)
    gpio = SimpleNamespace(BCM=11, OUT=0, LOW=0, HIGH=1, setwarnings=bool, setmode=int)
    gpio.setup = lambda pin, way, initial: pins.update({pin: bench.open_output(pin)})
    gpio.output, gpio.cleanup = lambda pin, level: pins[pin].set(bool(level)), pins.pop
    smbus2 = SimpleNamespace(SMBus=lambda bus: opening("i2c", bench.i2c))
    monkeypatch.setitem(sys.modules, "smbus2", smbus2)
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: spi))
    monkeypatch.setitem(sys.modules, "RPi.GPIO", gpio)
    monkeypatch.setattr("firmware_py.camera.setup.SystemBuses", lambda: buses)
    return errors


@contextmanager
def daemon(captures):
    queue = LocalCamera(CameraSetup.of(Config(), captures, ""), Config().capture)
    with listening(Path(protocol.socket_path()), partial(requests.answer, queue)):
        yield queue


def installers_advice():
    with redirect_stdout(io.StringIO()) as output:
        runpy.run_path(str(Path(__file__).parents[2] / "deploy/find_sensors.py"))
    return output.getvalue()


def test_a_sound_rig_passes_and_nothing_is_left_behind(doctor, pi):
    assert "panel.pitch_mm" in doctor()["optics"].message
    checks = doctor(config="panel.pitch_mm = 0.1275")
    assert named(checks, "ok") >= {"config", *camera_checks.HARDWARE_CHECKS}
    assert checks["daemon"].state == "warning"
    assert [path.name for path in Path().iterdir()] == ["rig.toml"]


@pytest.mark.parametrize("chip", ["tsl2591", "ads1115", "as7341"])
def test_the_lines_for_the_chip_that_is_there_are_given(doctor, pi, chip, monkeypatch):
    lines = '\n[sensor]\nchip = "tsl2571"'
    assert doctor(config=f"sensor.chip = '{chip}'")["sensor"].message.count(lines) == 1
    monkeypatch.setattr(sys, "argv", ["", "rig.toml"])
    assert lines + "\n" in installers_advice()
    with claim_camera(1):
        assert installers_advice() == ""


@pytest.mark.parametrize("chip", ["tsl2591", "ads1115"])
def test_a_simulated_rig_with_another_chip_passes(doctor, chip):
    checks = doctor("--sim", f"sensor.chip = '{chip}'")
    assert named(checks, "ok") >= {"sensor", "light", "contrast"}


def test_the_plain_report_has_a_line_for_each_check(doctor, slopecam):
    outcome = slopecam("doctor --sim missing.png")
    lines = outcome.stdout.decode().splitlines()
    assert (outcome.status, len(lines)) == (1, len(CHECKS))
    assert lines[0].split()[:2] == ["FAILED", "config"]
    assert "missing.png" in lines[0]


@pytest.mark.parametrize(
    ("sim", "name", "state", "words"),
    [
        ("lux = 0", "light", "failed", "Uncover"),
        ("lux = 0.05", "light", "warning", "too dark"),
        ("lux = 1e6", "light", "failed", "too bright"),
        ("contrast = 1", "contrast", "failed", "does not see"),
        ("contrast = 1\nfade = 0.9\nfade_seconds = 4", "contrast", "failed", "does not see"),
        ("infrared = 0.6", "contrast", "warning", "IR-cut"),
        ("contrast = 6", "contrast", "ok", "sees the panel change"),
    ],
)
def test_trouble_with_the_light_is_told_apart(doctor, sim, name, state, words):
    checks = doctor("--sim", f"[sim]\n{sim}")
    assert (checks[name].state, named(checks, "failed") - {name}) == (state, set())
    assert words in checks[name].message


@pytest.mark.parametrize(
    ("config", "name", "words"),
    [
        ("[panel]\ninvert = false", "contrast", "panel.invert"),
        ("[panel]\ndc_pin = 24", "contrast", "wiring"),
        ("[sensor]\nid = 0x34", "sensor", "sensor.id = 0x04"),
        ("[sensor]\naddress = 0x29", "sensor", "i2cdetect"),
        ("[sensor]\ngian = 1", "config", "gain"),
        ('[capture]\nsize = "512x512"', "size", "does not fit"),
        ('[capture]\nroi = "0,0,0.1,0.1"', "size", "does not fit"),
    ],
)
def test_a_config_that_does_not_match_the_rig_is_one_failure(doctor, pi, config, name, words):
    checks = doctor(config=config)
    assert named(checks, "failed") == {name}
    assert words in checks[name].message
    assert checks["disk"].state != "skipped"


@pytest.mark.parametrize(
    ("broken", "failed", "passed"),
    [
        (["i2c"], {"i2c"}, {"spi", "gpio"}),
        (["spi"], {"spi"}, {"i2c", "gpio", "sensor"}),
        (["i2c", "spi"], {"i2c", "spi"}, {"gpio"}),
        (["write"], {"panel"}, {"spi", "sensor"}),
    ],
)
def test_a_dead_bus_hides_only_what_depends_on_it(doctor, pi, broken, failed, passed):
    pi.update(dict.fromkeys(broken, OSError(errno.ENOENT, "")))
    checks = doctor()
    assert named(checks, "failed") == failed
    assert named(checks, "ok") >= passed
    assert named(checks, "skipped") >= {"light", "contrast"}


@pytest.mark.parametrize(("members", "fix"), [([], "usermod -aG i2c pi"), (["pi"], "Log out")])
def test_a_missing_group_is_told_from_one_that_awaits_a_login(
    doctor, pi, monkeypatch, members, fix
):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(pwd, "getpwuid", lambda _: SimpleNamespace(pw_name="pi"))
    monkeypatch.setattr(grp, "getgrall", lambda: [grp.struct_group(("i2c", "x", 54321, members))])
    assert doctor()["permissions"].state == "warning"
    pi["i2c"] = OSError(errno.EACCES, "")
    check = doctor()["permissions"]
    assert (check.state, fix in check.message) == ("failed", True)


def test_a_dead_port_of_the_multiplexer_fails(doctor, monkeypatch):
    config = 'sensor = {chip = "tcs34725", ports = [0, 3]}'
    assert "0x29 on each listed port (0, 3)" in doctor("--sim", config)["sensor"].message

    def with_a_loose_wire(*settings):
        bench = simulated_buses(*settings)
        del bench.sensors.multiplexer.ports[3]
        return bench

    monkeypatch.setattr("firmware_py.camera.setup.simulated_buses", with_a_loose_wire)
    checks = doctor("--sim", config)
    assert named(checks, "failed") == {"sensor"}
    assert re.search("port 3.*Check its wiring", checks["sensor"].message)


@pytest.mark.slow
def test_the_light_is_judged_with_the_stored_calibration(doctor, slopecam):
    config = "sim = {wrong_polarity = true, rise_ms = 400, fall_ms = 400}"
    assert named(doctor("--sim", config), "failed") == {"contrast"}
    assert slopecam("calibrate --sim --config rig.toml").status == 0
    assert named(doctor("--sim", config), "ok") >= {"calibration", "light", "contrast"}
    assert doctor("--sim", "panel.height = 240")["calibration"].state == "warning"
    Path("captures/calibration.json").write_text("{")
    checks = doctor("--sim")
    assert named(checks, "failed") == {"calibration"}
    assert "Run `slopecam calibrate`" in checks["calibration"].message


def test_a_camera_in_use_is_left_alone(doctor, pi):
    with claim_camera(1):
        checks = doctor()
    assert named(checks, "skipped") - {"clock"} == {"systemd", *camera_checks.HARDWARE_CHECKS}
    assert "in use" in checks["sensor"].message


@pytest.mark.parametrize(("free", "state"), [(1e4, "failed"), (1e7, "warning"), (1e9, "ok")])
def test_the_disk_is_judged_by_its_room(doctor, monkeypatch, free, state):
    for module in (disk_space, disk):
        monkeypatch.setattr(module, "free_bytes", lambda _: free)
    assert doctor("--sim")["disk"].state == state


def test_a_captures_folder_that_cannot_be_made_fails(doctor):
    assert "cannot write" in doctor("--sim --captures rig.toml/captures")["disk"].message


def test_a_daemon_checks_its_own_camera_and_disk_unless_it_is_busy(doctor, pi, tmp_path):
    pi["i2c"] = OSError(errno.EACCES, "")
    with daemon(tmp_path / "state") as queue:
        checks = doctor()
        assert named(checks, "ok") >= {"daemon", "i2c", "contrast"}
        assert str(tmp_path / "state") in checks["disk"].message
        queue.capture({})
        checks = doctor()
    assert named(checks, "skipped") >= set(camera_checks.CAMERA_CHECKS)
    assert "busy" in checks["sensor"].message


def test_a_daemon_of_another_version_is_to_be_restarted(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(requests, "__version__", "0.0.1")
    with daemon(tmp_path):
        check = doctor()["daemon"]
    assert (check.state, "systemctl restart" in check.message) == ("warning", True)


@pytest.mark.parametrize(
    ("shown", "unit", "absent_daemon"),
    [
        ("LoadState=not-found ActiveState=inactive", "skipped", "warning"),
        ("LoadState=loaded ActiveState=failed", "failed", "failed"),
        ("LoadState=loaded ActiveState=active NRestarts=3", "warning", "failed"),
        ("LoadState=loaded ActiveState=active NRestarts=0", "ok", "failed"),
    ],
)
def test_no_daemon_is_a_failure_only_where_a_service_is_installed(
    doctor, monkeypatch, shown, unit, absent_daemon
):
    monkeypatch.setattr(protocol, "SYSTEM_SOCKET", protocol.socket_path())
    monkeypatch.setattr(service, "_SHOW", ("printf", r"%s\n", *shown.split()))
    checks = doctor("--sim")
    assert (checks["systemd"].state, checks["daemon"].state) == (unit, absent_daemon)


def test_a_socket_closed_to_this_user_leaves_the_daemons_camera_alone(doctor, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(socket.socket, "connect", refuse)
    checks = doctor()
    assert "usermod -aG slopecam" in checks["daemon"].message
    assert named(checks, "skipped") >= set(camera_checks.CAMERA_CHECKS)


def test_wires_that_garble_are_a_warning_with_the_clock_that_works(doctor):
    checks = doctor("--sim", "[sim]\nspi_limit_hz = 20e6")
    assert checks["panel"].state == "warning"
    assert "panel.spi_hz = 16000000" in checks["panel"].message
    assert checks["contrast"].state == "ok"


def test_wires_that_garble_even_commands_fail_with_that_advice(doctor):
    checks = doctor("--sim", "[sim]\nspi_limit_hz = 2e6")
    (failed,) = named(checks, "failed")
    assert "lower panel.spi_hz" in checks[failed].message
