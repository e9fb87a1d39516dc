"""Which capture a command takes when it is given no ID, or an alias."""

import pytest

from firmware_py.base.errors import InputError
from firmware_py.camera.captures import Captures
from firmware_py.camera.connect import path_or_capture
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup
from firmware_py.files.writing import holding
from firmware_py.store.captures import CaptureStore
from firmware_py.store.settings import CaptureSettings
from firmware_py.store.status import capture_status, end_capture
from tests.rigs import set_up, shoot


def end(shot, state):
    end_capture(capture_status(shot.folder.path, patterns=shot.summary().patterns), state)


@pytest.fixture
def older(tmp_path):
    return shoot(tmp_path, size="16x16")


@pytest.fixture
def empty(tmp_path, older):
    return set_up(tmp_path, size="16x16")


@pytest.fixture
def camera(tmp_path, older):
    """With nobody to work through its queue."""
    setup = CameraSetup(older.hardware, CaptureStore(tmp_path))
    return LocalCamera(setup, CaptureSettings())


@pytest.mark.parametrize(("state", "takes_older"), [("failed", True), ("done", False)])
def test_a_bare_resume_prefers_readings_that_broke_off(camera, older, empty, state, takes_older):
    end(older, state)
    end(empty, "failed")
    assert camera.resume(None, None)["id"] == (older if takes_older else empty).folder.id


def test_more_time_adds_patterns_for_that_long(camera, older):
    end(older, "done")
    before = older.summary()
    camera.resume(None, None, 3)
    after = older.record().summary()
    assert before.patterns < after.patterns < 256
    assert 0 < after.seconds - before.seconds < 3


def test_a_bare_status_or_cancel_takes_the_running_capture(tmp_path, older, empty):
    captures = Captures(tmp_path)
    assert captures.status()["id"] == empty.folder.id
    with holding(older.folder.path, ""):
        assert captures.status()["id"] == captures.cancel(None)["id"] == older.folder.id
    assert older.folder.cancel_mark.exists()


def test_an_empty_latest_points_to_finished(tmp_path, older, empty):
    older.folder.final_png.touch()
    with pytest.raises(InputError, match=r"no readings\. Use `.*/finished`"):
        path_or_capture(tmp_path / "latest")
    assert path_or_capture(tmp_path / "finished").resolve() == older.folder.path
