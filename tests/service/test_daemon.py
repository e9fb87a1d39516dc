import io
import json
import random
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from firmware_py.base.errors import BusyError
from firmware_py.hardware.claim import claim_camera
from firmware_py.imaging.formats import read_picture
from tests.daemons import QUICK, SLOPECAM, SLOW, until
from tests.marks import slow
from tests.rigs import matched_psnr, set_up


def patched(code):
    """The slopecam command, after some Python that breaks a part of it."""
    main = "from firmware_py.cli.main import main; raise SystemExit(main())"
    return [
        sys.executable,
        "-c",
        f"import os, time, firmware_py.hardware.sensors.taos as t; {code}; {main}",
    ]


def test_a_capture_goes_through_the_daemon_with_its_defaults(daemon):
    outcome = daemon.start().run("capture -o -")
    assert Image.open(io.BytesIO(outcome.stdout)).size == (16, 16)
    assert outcome.stdout.endswith(b"IEND\xaeB`\x82")
    (listed,) = json.loads(daemon.run("list --json").stdout)["captures"]
    assert f"slopecam cancel {listed['id']}" in outcome.stderr.decode().splitlines()[0]
    assert outcome.stderr.count(b"\n") < 12
    assert json.loads(daemon.run("status --json").stdout)["daemon"] == "idle"


def test_captures_wait_their_turn_and_either_kind_can_be_cancelled(daemon):
    daemon.start(SLOW)
    first, second = (daemon.run("capture --detach --ratio 1").stdout.decode().strip() for _ in "12")
    daemon.wait_for_patterns(first, 20)
    assert daemon.ask("status")["queue"] == [first, second]
    assert daemon.ask("cancel", id=second)["capture"]["state"] == "cancelled"
    cancelled = json.loads(daemon.run("cancel --json").stdout)
    assert (cancelled["id"], cancelled["state"]) == (first, "cancelled")
    assert 20 <= cancelled["result"]["used"] < 256
    daemon.kill()
    assert daemon.start().ask("status")["queue"] == []


@pytest.mark.slow
def test_a_resume_that_is_cancelled_in_the_queue_keeps_the_earlier_picture(daemon):
    daemon.start(SLOW)
    name = json.loads(daemon.run("capture --size 8x8 --ratio 0.1 --json").stdout)["id"]
    picture = (daemon.captures / name / "final.png").read_bytes()
    daemon.ask("capture", settings={"ratio": 1})
    daemon.ask("resume", id=name, ratio=1)
    assert daemon.ask("cancel", id=name)["capture"]["state"] == "cancelled"
    assert daemon.run(f"status {name} -o -").stdout == picture
    assert daemon.run(f"export {name} -o {daemon.home / 'table'}").returncode == 0


@pytest.mark.slow
def test_ctrl_c_cancels_and_keeps_the_picture(daemon):
    command = [*SLOPECAM, "capture", "--ratio", "1", "-o", daemon.home / "photo.png"]
    with subprocess.Popen(
        command, env=daemon.start(SLOW).environment, stderr=subprocess.PIPE
    ) as client:
        name = client.stderr.readline().split()[-1].decode()
        daemon.wait_for_patterns(name, 20)
        client.send_signal(signal.SIGINT)
        client.communicate()
    assert (client.returncode, daemon.status(name)["state"]) == (130, "cancelled")
    assert (daemon.home / "photo.png").exists()


def test_a_second_daemon_is_refused_and_harms_nothing(daemon, tmp_path):
    daemon.start()
    for captures in (daemon.captures, tmp_path):
        second = daemon.run(f"serve --sim --captures {captures}")
        assert second.returncode == 1
        assert b"another daemon is running" in second.stderr
    assert daemon.ask("hello")["ok"]


def test_the_camera_has_one_user_at_a_time():
    with (
        claim_camera(1),
        claim_camera(2),
        pytest.raises(BusyError, match="in use"),
        claim_camera(1),
    ):
        pass


def test_sigterm_stops_it_and_the_next_daemon_finishes_for_the_waiting_client(daemon):
    command = [*SLOPECAM, "capture", "--json", "--ratio", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=daemon.start(SLOW).environment, **pipes) as client:
        name = client.stderr.readline().split()[-1].decode()
        queued = daemon.capture()
        daemon.wait_for_patterns(name, 20)
        daemon.process.terminate()
        assert daemon.process.wait() == 0
        assert daemon.folder(name).read_manifest().state == "interrupted"
        assert not Path(daemon.socket).exists()
        daemon.start(SLOW.replace("real_time = true", "real_time = false"))
        assert json.loads(client.communicate()[0])["result"]["used"] == 256
    assert daemon.outcome(queued)["state"] == "done"


# One response is fitted to all runs of a stream, and the simulated glass begins each run cold.
@pytest.mark.parametrize(("stream", "decibels"), [slow(True, 1.5), (False, 0.5)])
def test_sigkill_at_random_moments_loses_no_sample(daemon, tmp_path, stream, decibels):
    truth, moments = set_up(tmp_path, size="48x48").bench.truth(), random.Random(0)
    settings = {"size": "48x48", "stream": stream, "solver": "fast"}
    unbroken = daemon.start().outcome(daemon.capture(**settings))["id"]
    name = daemon.capture(**settings)
    journal = daemon.folder(name).journal
    for patterns in sorted(moments.sample(range(1152), 4)):
        daemon.wait_for_patterns(name, patterns)
        time.sleep(moments.uniform(0, 0.02))
        frames = daemon.status(name)["frames"]
        daemon.kill()
        written = journal.read_bytes()
        assert len(written) >= frames * 40
        daemon.start()
        assert journal.read_bytes().startswith(written)
    assert daemon.outcome(name)["result"]["used"] == 1152
    whole, broken = (read_picture(daemon.folder(each).final_tif) for each in (unbroken, name))
    assert matched_psnr(broken, truth) > matched_psnr(whole, truth) - decibels


@pytest.mark.slow
def test_it_gives_up_on_a_capture_that_keeps_killing_it(daemon):
    deadly = patched("t.TaosSensor.expose = lambda *_: time.sleep(0.1) or os.abort()")
    name = daemon.start(command=deadly).capture()
    for _ in range(4):
        daemon.process.wait()
        daemon.start(command=deadly)
    daemon.process.wait()
    status = daemon.start(command=deadly).outcome(name)
    assert (status["state"], "died 5 times" in status["error"]) == ("failed", True)


def test_the_watchdog_is_fed_until_the_capture_loop_sticks(daemon):
    stuck = patched(
        "t.TaosSensor.expose = lambda *_: time.sleep(999); "
        "import firmware_py.service.daemon as d; d._SHORTEST_STALL = 0"
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{daemon.home}")
        daemon.start(command=stuck, NOTIFY_SOCKET=f"@{daemon.home}", WATCHDOG_USEC="400000")
        heard = [systemd.recv(200) for _ in range(4)]
        assert heard[0] == b"READY=1"
        assert {b"WATCHDOG=1", b"STATUS=idle"} == set(heard[1:])
        daemon.capture()
        systemd.settimeout(1)
        with pytest.raises(TimeoutError):
            until(lambda: not systemd.recv(200))
        assert daemon.process.poll() is None
        daemon.process.terminate()
        assert daemon.process.wait() == 0
        assert systemd.recv(200) == b"STOPPING=1"


@pytest.mark.slow
def test_open_files_and_threads_stay_flat_and_numba_stays_out(daemon):
    def held():
        return [
            len([*Path(f"/proc/{daemon.process.pid}").glob(f"{of}/*")]) for of in ("fd", "task")
        ]

    daemon.start(QUICK.replace("16x16", "8x8")).outcome(daemon.capture())
    before = held()
    daemon.outcome([daemon.capture() for _ in range(3)][-1])
    until(lambda: all(now <= then for now, then in zip(held(), before, strict=True)))
    assert "llvmlite" not in Path(f"/proc/{daemon.process.pid}/maps").read_text()
