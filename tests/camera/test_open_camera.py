import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from firmware_py.api import InputError, SlopecamError, open_camera
from firmware_py.camera.keywords import parse_keywords
from firmware_py.cli.arguments import build_parser
from firmware_py.cli.main import main
from firmware_py.store.status import capture_status
from tests.daemons import SLOW, Daemon, until

SMALL = {"size": (16, 8), "ratio": 0.1, "solver": "linear"}
LONG = {"size": (32, 32), "ratio": 1, "solver": "linear"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slow.toml").write_text(SLOW)


@pytest.fixture(params=["direct", "daemon"])
def camera(request, monkeypatch):
    """In real time, so that there is time to step in."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        daemon = Daemon(home)
        monkeypatch.setenv("SLOPECAM_SOCKET", daemon.socket)
        if request.param == "daemon":
            daemon.start(SLOW)
        with open_camera() if daemon.process else open_camera("slow.toml", sim=True) as camera:
            yield camera
        daemon.kill()


def children():
    lists = Path("/proc/self/task").glob("*/children")
    return {child for path in lists for child in path.read_text().split()}


@pytest.mark.slow
def test_a_capture_from_a_thread_is_the_array_that_the_command_saves():
    with open_camera(sim=True) as camera, ThreadPoolExecutor() as pool:
        picture = pool.submit(camera.capture, **SMALL, hflip=True, output="a.npy").result()
    assert not Path("captures/latest/arrays").exists()
    # In the same folder, it would start from what the first capture measured.
    line = "capture --sim --size 16x8 --ratio 0.1 --solver linear --hflip -o b.npy --captures new"
    assert main(line.split()) == 0
    assert (picture.shape, picture.dtype) == ((8, 16), np.float32)
    assert np.array_equal(picture, np.load("b.npy"))
    assert Path("a.npy").read_bytes() == Path("b.npy").read_bytes()


def test_a_jobs_arrays_last_as_long_as_the_job():
    with open_camera(sim=True) as camera:
        job = camera.start(**SMALL)
        job.wait()
        assert list(Path("captures/latest/arrays").glob("*.npy"))
        del job
        assert not Path("captures/latest/arrays").exists()
        assert Path("captures/latest/final.tif").exists()


def test_a_capture_whose_progress_folder_was_deleted_can_be_resumed():
    with open_camera(sim=True) as camera:
        camera.capture(**SMALL)
        shutil.rmtree("captures/latest/progress")
        assert camera.resume(ratio=0.3).shape == (8, 16)
    assert Path("captures/latest/progress/0001.png").exists()


def test_the_manuals_example_runs_as_a_plain_script_without_numba():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    code = re.search(r"```python\n(from firmware_py.api import open_camera.*?)```", manual, re.S)[1]
    Path("script.py").write_text(f"{code}\nimport sys; assert 'numba' not in sys.modules")
    subprocess.run([sys.executable, "script.py"], check=True)
    assert Path("photo.png").exists()


@pytest.mark.slow
def test_jobs_queue_and_can_be_cancelled_and_a_late_loop_misses_no_picture(camera):
    first, second, third = camera.start(**LONG), camera.start(**SMALL), camera.start(**SMALL)
    until(lambda: first.status()["patterns"] > 10)
    assert second.status()["state"] == "queued"
    third.cancel()
    with pytest.raises(SlopecamError, match="cancelled after 0 patterns"):
        third.wait()
    first.cancel()
    with pytest.warns(UserWarning, match="is cancelled after"):
        assert first.wait().shape == (32, 32)

    final, pictures = second.wait(), list(second)
    assert len(pictures) == second.status()["pictures"] > 3
    assert np.array_equal(pictures[-1], final)
    assert all(picture.dtype == np.float32 for picture in pictures)
    assert pictures[0].sum() == pytest.approx(final.sum(), rel=0.1)


@pytest.mark.slow
def test_ctrl_c_keeps_the_readings_and_the_capture_can_be_resumed(camera):
    job = camera.start(**LONG)
    until(lambda: job.status()["patterns"] > 10)
    threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        job.wait()
    taken = job.status()["result"]["used"]
    assert 10 < taken < 1024
    assert camera.resume(job.id, ratio=(taken + 4) / 1024).shape == (32, 32)
    assert job.status()["result"]["used"] == taken + 4


def test_closing_interrupts_the_jobs_and_leaves_no_thread_or_child():
    threads, processes = set(threading.enumerate()), children()
    with open_camera("slow.toml", sim=True) as camera:
        jobs = [camera.start(**LONG) for _ in range(2)]
        until(lambda: jobs[0].status()["patterns"] > 10)
    assert set(threading.enumerate()) <= threads
    assert children() <= processes
    assert [job.status()["state"] for job in jobs] == ["interrupted"] * 2
    with pytest.raises(SlopecamError, match="closed"):
        camera.capture()


@pytest.mark.slow
def test_a_script_that_ends_with_a_job_running_keeps_its_readings():
    code = (
        "import time; from firmware_py.api import open_camera\n"
        "job = open_camera('slow.toml', sim=True).start(size='32x32', time='1h')\n"
        "while job.status()['patterns'] < 10: time.sleep(0.02)"
    )
    run = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    status = capture_status(Path("captures/latest"))
    assert (status["state"], run.stderr) == ("interrupted", b"")
    assert 10 <= status["patterns"] < 1024


def test_warnings_and_failures_reach_python():
    Path("dim.toml").write_text("sim.lux = 0.3")
    with open_camera("dim.toml", sim=True) as camera, pytest.warns(UserWarning, match="light"):
        camera.capture(**SMALL)
    Path("reversed.toml").write_text("sim.wrong_polarity = true")
    with open_camera("reversed.toml", sim=True) as camera, pytest.raises(SlopecamError) as failure:
        camera.capture(**SMALL)
    assert "slopecam calibrate" in str(failure.value)


def test_every_flag_of_capture_is_a_keyword():
    flags = vars(build_parser().parse_args(["capture"]))
    not_of_one_picture = {"command", "traceback", "json", "detach", "config", "captures", "sim"}
    assert parse_keywords(dict.fromkeys(flags.keys() - not_of_one_picture)) == ({}, None, None)


@pytest.mark.parametrize(
    ("key", "value", "parsed"),
    [
        ("size", np.array([64, 48]), "64x48"),
        ("size", (np.int64(64), 48), "64x48"),
        ("roi", (0.25, 0, np.float32(0.5), 1), "0.25,0,0.5,1"),
        ("ratio", np.float32(0.5), 0.5),
        ("pairs", np.True_, True),
        ("stream", np.False_, False),
        ("solver", "Fast", "fast"),
        ("awbgains", "0.8,1.6", (0.8, 1.6)),
        ("awbgains", np.array([1, 2]), (1, 2)),
        ("time", np.int32(60), 60),
        ("time", "5min", 300),
        ("time", timedelta(minutes=2), 120),
    ],
)
def test_keywords_take_their_natural_forms(key, value, parsed):
    flags, seconds, _ = parse_keywords({key: value})
    assert flags.get(key, seconds) == parsed


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("size", value) for value in (64, (64,), (64.5, 64), (4, 4), "big")),
        *(("time", value) for value in (0, -5, 1e9, float("nan"), "soon", [60], True)),
        *(("ratio", value) for value in (0, 2, float("nan"), True, object())),
        ("roi", (0, 0, 2, 2)),
        ("rotation", 45),
        ("solver", 3),
        ("output", "photo.gif"),
        ("output", 3),
        ("sizes", 64),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_keyword_is_named_and_leaves_no_capture(key, value):
    with open_camera(sim=True) as camera, pytest.raises(InputError, match=key):
        camera.start(**{key: value})
    assert not Path("captures").exists()
