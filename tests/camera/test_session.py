import json
import socket
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest

from firmware_py.acquire.waiting.mask_reader import MaskReader
from firmware_py.api import InputError, SlopecamError, open_camera
from firmware_py.base.size import Size
from firmware_py.camera.masks import checked_masks
from tests.daemons import Daemon, until
from tests.rigs import set_up
from tests.service.test_daemon import patched

SMALL = 'capture = {size = "8x8", ratio = 0.1, solver = "linear"}\n'
OPEN = np.ones((8, 8))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def shared_daemon():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        daemon = Daemon(home).start(SMALL + "sim = {step_at = 10, step = 10}")
        yield daemon
        daemon.kill()


@pytest.fixture
def daemon(shared_daemon, monkeypatch):
    monkeypatch.setenv("SLOPECAM_SOCKET", shared_daemon.socket)
    return shared_daemon


def simulated(config=""):
    Path("rig.toml").write_text(SMALL + config)
    return open_camera("rig.toml", sim=True)


@pytest.fixture(params=["direct", "daemon"])
def camera(request):
    """Its light jumps to eleven times as much, 10 s into a session."""
    is_direct = request.param == "direct"
    if not is_direct:
        request.getfixturevalue("daemon")
    with simulated("sim = {step_at = 10, step = 10}") if is_direct else open_camera() as camera:
        yield camera


def test_readings_add_up_as_the_masks_do_and_a_closed_mask_reads_nothing(camera):
    top = np.zeros((8, 12), np.uint8)
    top[:4] = 1
    whole, none, upper, lower = camera.measure([top | 1, top & 0, top, 1 - top])
    assert abs(none) < 0.002 * whole
    assert upper + lower == pytest.approx(whole, rel=0.01)
    assert upper > 1.2 * lower  # The sky.
    whole, grey = camera.measure([OPEN, OPEN / 4])
    assert grey == pytest.approx(whole / 4, rel=0.15)


def test_a_flip_turns_the_masks_as_it_turns_a_picture(camera):
    top = np.repeat([[1], [0]], 4, axis=0) * OPEN
    assert camera.measure([top], vflip=True) == pytest.approx(camera.measure([1 - top]), rel=0.01)


@pytest.mark.parametrize(
    ("sensor", "shape"),
    [
        ('chip = "tsl2591"', ()),
        ('chip = "ads1115"', ()),
        ('chip = "tcs34725"', (3,)),
        ('chip = "as7341"', (9,)),
        ("ports = [0, 1]", (2,)),
        ('chip = "tcs34725", ports = [0, 1]', (2, 3)),
    ],
)
def test_a_reading_has_a_count_for_each_sensor_and_colour(sensor, shape):
    with simulated(f"sensor = {{{sensor}}}") as camera:
        readings = camera.measure([OPEN, 0 * OPEN])
    assert readings.shape == (2, *shape)
    assert np.all(readings[0] > 0)
    assert abs(readings[1]).max() < 0.01 * readings[0].max()


def test_a_clipped_reading_is_nan_with_one_warning_and_the_session_goes_on(camera):
    with camera.session() as session:
        with pytest.warns(UserWarning, match="a reading clipped") as said:
            readings = [session.measure(OPEN) for _ in range(50)]
        assert np.isfinite(readings[0])
        assert np.isnan(readings[-2:]).all()
        assert len(said) == 1
        assert np.isfinite(session.measure(0 * OPEN))


def test_a_size_of_auto_is_chosen_as_for_a_capture():
    with simulated() as camera, camera.session(size="auto") as session:
        assert session.measure(np.ones(session.shape)) > 0
        assert min(session.shape) > 8


def test_the_other_sensors_go_on_when_the_first_is_unplugged(tmp_path):
    shot = set_up(tmp_path, size="8x8", sensor={"ports": (0, 1)})
    with shot.rig() as rig:
        reader = MaskReader(rig, Size(8, 8), shot.hardware.sensor, lambda: None)
        before = reader.read(OPEN)
        del shot.bench.sensors.multiplexer.ports[0]
        assert reader.read(OPEN) == pytest.approx([np.nan, before[1]], rel=0.01, nan_ok=True)
    assert "did not answer" in reader.warnings[0]


def test_a_covered_sensor_is_an_error_that_frees_the_hardware():
    with simulated("sim.covered_at = 0") as camera:
        for _ in range(2):
            with pytest.raises(SlopecamError, match="no light reaches"):
                camera.session()


@pytest.mark.parametrize(
    ("masks", "message"),
    [
        (OPEN, r"shape \(masks, height, width\), not \(8, 8\)"),
        (np.ones((0, 8, 8)), "must have shape"),
        ([OPEN, OPEN[1:]], "parts that differ"),
        ([OPEN, -OPEN], r"\[1, 0, 0\] is -1"),
        ([OPEN * 255], "is 255"),
        ([OPEN, np.where(np.eye(8, k=2), np.nan, 1)], r"\[1, 0, 2\] is nan"),
        ([OPEN * 1j], "real numbers"),
        (np.ones((1, 4, 4)), "each side must be 8"),
        (np.ones((1, 513, 512), bool), "over the limit of 262,144 cells"),
    ],
)
def test_bad_masks_are_refused(masks, message):
    with pytest.raises(InputError, match=message):
        checked_masks(masks)


def test_rounding_past_open_or_closed_is_forgiven():
    assert np.array_equal(checked_masks([OPEN + 1e-9, -1e-9 * OPEN]), [OPEN, 0 * OPEN])


def test_a_bad_mask_or_keyword_ends_nothing(camera):
    with pytest.raises(InputError, match="no keyword 'ratio'"):
        camera.session(ratio=1)
    with camera.session(size=(12, 8)) as session:
        with pytest.raises(InputError, match=r"shape \(8, 12\), not \(8, 8\)"):
            session.measure(OPEN)
        assert session.measure(np.ones(session.shape)) > 0
    with pytest.raises(SlopecamError, match="has been closed"):
        session.measure(np.ones(session.shape))


def test_the_daemon_checks_for_itself_and_takes_masks_beyond_a_usual_request(daemon):
    assert "no session" in daemon.ask("measure", mask=OPEN.tolist())["error"]
    with daemon.connect() as connection, connection.makefile("rwb") as lines:
        for request in {"command": "session"}, {"command": "measure", "mask": (2 * OPEN).tolist()}:
            lines.write(json.dumps(request).encode() + b"\n")
            lines.flush()
            answer = json.loads(lines.readline())
        assert "[0, 0] is 2" in answer["error"]
    until(lambda: not daemon.ask("status")["held_for"])
    with open_camera() as camera:
        with pytest.raises(InputError, match="does not fit"):
            camera.measure(np.ones((1, 400, 400)))
        assert camera.measure(np.random.default_rng(0).random((1, 80, 80))) > 0


def test_a_capture_waits_for_a_session_and_is_told_why(camera):
    with camera.session() as session:
        for refused in camera.capture, camera.session:
            with pytest.raises(SlopecamError, match="session"):
                refused()
        job = camera.start()
        session.measure(OPEN)
        assert job.status()["state"] == "queued"
        assert job.status()["warnings"][-1] == "waiting: the camera is busy with a session."
    with warnings.catch_warnings(action="ignore"):
        assert job.wait().shape == (8, 8)
    assert "session" not in str(job.status()["warnings"])


def test_a_silent_program_loses_its_session(camera):
    with camera.session(timeout=1) as session:
        until(lambda: not camera._handle.captures.held_for())
        assert camera.measure([OPEN]) > 0
        with pytest.raises(SlopecamError, match="no mask came for 1 s"):
            session.measure(OPEN)


def test_a_program_that_is_killed_frees_the_daemon(daemon):
    code = "from firmware_py.api import *; s = open_camera().session(timeout=3600); input('in')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as program:
        assert program.stdout.read(2) == b"in"
        assert b"the daemon is busy with a session" in daemon.run("status").stdout
        program.kill()
    until(lambda: not daemon.ask("status")["held_for"])
    with open_camera() as camera:
        assert camera.measure([OPEN]) > 0


@pytest.mark.slow
def test_the_watchdog_is_fed_until_a_sessions_rig_sticks_and_sigterm_ends_it(monkeypatch):
    sticks_at_a_mask = patched(
        "import firmware_py.acquire.waiting.mask_reader as r, firmware_py.service.daemon as d; "
        "r.MaskReader.read = lambda *_: time.sleep(999); d._SHORTEST_STALL = 0"
    )
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        daemon = Daemon(home)
        monkeypatch.setenv("SLOPECAM_SOCKET", daemon.socket)
        systemd.bind(f"\0{home}")
        daemon.start(
            SMALL, command=sticks_at_a_mask, NOTIFY_SOCKET=f"@{home}", WATCHDOG_USEC="400000"
        )
        try:
            with daemon.connect() as connection:
                connection.sendall(b'{"command": "session"}\n')
                until(lambda: systemd.recv(200).startswith(b"STATUS=busy with a session"))
                connection.recv(1000)
                assert {systemd.recv(200) for _ in range(15)} == {b"WATCHDOG=1"}
                mask = json.dumps({"command": "measure", "mask": OPEN.tolist()})
                connection.sendall(mask.encode() + b"\n")
                systemd.settimeout(1)
                with pytest.raises(TimeoutError):
                    until(lambda: not systemd.recv(200))
                daemon.process.terminate()
                assert daemon.process.wait() == 0
        finally:
            daemon.kill()
