import os
import signal
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest
from msgspec.structs import replace
from PIL import Image

from firmware_py.base.errors import HardwareError
from firmware_py.camera.job import CaptureJob
from firmware_py.imaging.formats import read_picture
from firmware_py.worker import supervisor
from tests.rigs import matched_psnr, set_up


def run(shot, at_pattern=None, do=None):
    """Run the job, and call `do` with it at the first frame after so many patterns."""
    job, pending = CaptureJob(shot.folder), [do] if do else []
    with shot.rig() as rig:
        show = rig.panel.show

        def watched_show(frame):
            if pending and job.status(as_running=True)["patterns"] >= at_pattern:
                pending.pop()(job)
            return show(frame)

        rig.panel.show = watched_show
        job.run(lambda _: nullcontext(rig))
    return job.status()


def final_psnr(shot):
    return matched_psnr(read_picture(shot.folder.final_tif), shot.bench.truth())


def solver_process(folder):
    for _ in range(3000):
        for entry in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                if str(folder.path).encode() in entry.read_bytes():
                    return int(entry.parent.name)
            except OSError:
                continue
        time.sleep(0.01)
    raise AssertionError("no solver was started")


@pytest.fixture
def shot(tmp_path):
    return set_up(tmp_path, size="32x32", ratio=0.4)


@pytest.mark.slow
def test_the_warnings_of_an_earlier_picture_go_with_it(shot):
    run(shot, 50, lambda job: job.stop("interrupted"))
    earlier = shot.folder.read_manifest().result
    warnings = {"result": replace(earlier, warnings=["lost"]), "warnings": ["dark", "lost"]}
    shot.folder.write_manifest(replace(shot.folder.read_manifest(), **warnings))
    assert run(shot)["warnings"] == ["dark"]


def test_a_capture_saves_tens_of_previews_and_then_every_iteration(shot):
    status = run(shot)
    names = sorted(path.name for path in shot.folder.progress.iterdir())
    assert names == [f"{number:04}.png" for number in range(1, status["pictures"] + 1)]
    assert 20 <= status["pictures"] - status["result"]["iterations"] <= 40
    assert (status["state"], status["patterns"], status["result"]["used"]) == ("done", 410, 410)
    assert shot.folder.latest.read_bytes() == shot.folder.final_png.read_bytes()
    assert Image.open(shot.folder.final_png).size == (32, 32)
    assert final_psnr(shot) > shot.psnr() - 0.3


@pytest.mark.slow
def test_a_stopped_capture_ends_with_the_picture_so_far(shot):
    status = run(shot, 200, lambda job: job.stop("interrupted"))
    assert status["state"] == shot.folder.read_manifest().state == "interrupted"
    assert 190 < status["patterns"] <= 201
    assert final_psnr(shot) > 20


def test_a_failed_capture_keeps_its_readings_and_their_picture(shot):
    def unplug(_):
        raise HardwareError("the panel fell off.")

    status = run(shot, 200, unplug)
    assert (status["state"], status["error"]) == ("failed", "the panel fell off.")
    assert final_psnr(shot) > 20


def test_a_killed_solver_is_started_again(shot):
    status = run(shot, 100, lambda _: os.kill(solver_process(shot.folder), signal.SIGKILL))
    assert status["state"] == "done"
    assert final_psnr(shot) > 25


def test_a_frozen_solver_delays_no_frame(shot):
    frozen = []

    def open_rig(_):
        frozen.append(solver_process(shot.folder))
        os.kill(frozen[0], signal.SIGSTOP)
        with shot.rig() as rig:
            yield rig
        os.kill(frozen[0], signal.SIGCONT)

    job = CaptureJob(shot.folder)
    job.run(contextmanager(open_rig))
    assert (job.status()["state"], job.status()["patterns"]) == ("done", 410)


def test_a_solver_that_never_starts_fails_the_capture_but_loses_no_reading(shot, monkeypatch):
    monkeypatch.setattr(supervisor, "_CHILD", "raise SystemExit('no numba here')")
    status = run(shot)
    assert status["state"] == "failed"
    assert "no numba here" in status["error"]
    assert shot.psnr() > 25
