"""Aiming through a camera's handle: whom the viewfinder gives way to, and what it shows."""

import json
import math
from contextlib import closing

import numpy as np
import pytest

from firmware_py.base.errors import BusyError
from firmware_py.base.size import Size
from firmware_py.camera import viewfinder
from firmware_py.camera.config import Config
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.views import Framing
from firmware_py.hardware.claim import borrow_camera, claim_camera
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service import requests
from firmware_py.store.settings import CaptureSettings
from tests.daemons import until


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """With nobody to work through its queue."""
    monkeypatch.setattr(viewfinder, "_MOST_AHEAD_SECONDS", math.inf)
    setup = CameraSetup.of(Config(sensor=SensorSettings("tcs34725")), tmp_path / "captures", "")
    with closing(LocalCamera(setup, CaptureSettings(size="32x32"))) as camera:
        yield camera


def live(camera, **flags):
    return until(lambda: (view := camera.aim(flags))["state"] == "live" and view)


def test_a_request_gets_a_view_in_the_captures_shape_and_nothing_is_stored(camera, tmp_path):
    line = json.dumps({"command": "aim", "settings": {"size": "64x48"}}).encode()
    view = until(lambda: (v := requests.answer(camera, line)["view"])["state"] == "live" and v)
    assert (view["size"], view["enough"]) == ("16x12", True)
    assert (np.shape(view["pixels"]), np.shape(view["colour"])) == ((12, 16), (12, 16, 3))
    assert not list(tmp_path.iterdir())


def test_it_gives_way_to_a_capture_and_comes_back(camera):
    live(camera)
    name = camera.capture({})["id"]
    assert camera.aim()["state"] == "paused"
    with camera.viewfinder.hardware:  # As the capture will take it.
        number = camera.aim()["number"]
    assert [each["id"] for each in camera.captures.delete([name])] == [name]
    assert not camera.queue.ids()
    until(lambda: live(camera)["number"] > number)


def test_it_lets_go_when_nobody_asks(camera, monkeypatch):
    live(camera)
    monkeypatch.setattr(viewfinder, "_LINGER_SECONDS", 0)
    until(lambda: not camera.viewfinder.hardware.locked())


def test_a_second_client_gets_the_first_ones_view_only_while_that_still_asks(camera, monkeypatch):
    monkeypatch.setattr(viewfinder, "_SETTINGS_SECONDS", math.inf)
    live(camera)
    assert camera.aim({"size": "32x16"})["pixels"] is None
    camera.aim()
    view = camera.aim({"size": "32x16"})
    assert (view["size"], view["shared"]) == ("16x16", True)
    monkeypatch.setattr(viewfinder, "_SETTINGS_SECONDS", 0)
    view = live(camera, size="32x16")
    assert (view["size"], view["shared"]) == ("16x8", False)


@pytest.mark.parametrize("flags", [{}, {"size": "128x128"}, {"rotation": 90, "roi": "0,0,.5,.9"}])
def test_on_real_glass_the_view_covers_what_the_capture_will(tmp_path, flags):
    setup, settings = CameraSetup.of(Config(), tmp_path, None), CaptureSettings(**flags)
    framing = Framing(setup, settings)
    view = Aperture.of(framing.size, framing.setup.hardware.panel)
    capture = Aperture.of(Size.parse(settings.size), setup.fitted(settings).hardware.panel)
    for side in ("left", "top", "width", "height"):
        assert getattr(view, side) == getattr(capture, side)


def test_a_borrower_learns_that_another_process_wants_the_camera(monkeypatch):
    monkeypatch.setattr("firmware_py.hardware.claim._LETTING_GO_SECONDS", 0)
    with borrow_camera(1) as is_wanted:
        assert not is_wanted()
        with pytest.raises(BusyError), claim_camera(1):
            pass
        assert is_wanted()
    with claim_camera(1), pytest.raises(BusyError), borrow_camera(1):
        pass
