import threading
from itertools import chain, repeat
from types import SimpleNamespace

import pytest

from firmware_py.camera.captures import Captures
from firmware_py.camera.config import Config, override
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.queue import CaptureQueue
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.buses import SystemBuses
from firmware_py.service.button import Button
from firmware_py.service.daemon import serve
from firmware_py.store.captures import CaptureStore
from firmware_py.store.manifest import Hardware
from tests.gpio import LIBRARIES, FakeGPIO

UP, DOWN = "-" * 12, "_" * 6


@pytest.mark.parametrize(
    ("levels", "presses"),
    [
        (UP + DOWN + UP + DOWN, 2),
        (UP + "_-_--_" + DOWN + "-_--_" + UP, 1),
        (UP + DOWN * 50 + "----" + DOWN, 1),
        (UP + "_-__-_" + UP, 0),
        (DOWN * 5 + UP, 0),
    ],
    ids=["twice", "bouncing", "held", "spikes", "down at the start"],
)
def test_each_press_counts_once(levels, presses):
    looks = iter(levels)
    button = Button(SimpleNamespace(is_high=lambda: next(looks) == "-"))
    assert sum(button.was_pressed() for _ in levels[1:]) == presses


@pytest.fixture
def run_daemon(tmp_path, monkeypatch):
    """Its queue is never worked, so the first capture stays waiting."""
    stopped = threading.Event()
    monkeypatch.setattr(CaptureQueue, "work", lambda *_: stopped.wait())
    monkeypatch.setattr(LocalCamera, "close", lambda _: stopped.set())
    monkeypatch.setenv("SLOPECAM_SOCKET", "socket")
    monkeypatch.chdir(tmp_path)
    usual = Config()
    config = Config(
        capture=override(usual.capture, {"size": "8x12"}),
        service=override(usual.service, {"button_pin": 17}),
    )
    setup = CameraSetup(
        Hardware(usual.sensor, usual.panel), CaptureStore(tmp_path), lambda _: SystemBuses()
    )

    def run(wait_for_stop):
        serve(setup, config, wait_for_stop)
        return [status["size"] for status in Captures(tmp_path).statuses()]

    return run


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_press_queues_the_default_capture_unless_one_waits(library, run_daemon, monkeypatch):
    looks, over = chain((UP + DOWN) * 2, repeat("end")), threading.Event()

    def is_high():
        if (level := next(looks)) == "end":
            over.set()
        return level != "_"

    gpio = FakeGPIO(library, monkeypatch, is_high)
    assert run_daemon(lambda _: over.wait(60) or True) == ["8x12"]
    assert not gpio.inputs


def test_the_daemon_serves_without_a_button_whose_pin_is_taken(run_daemon, monkeypatch, caplog):
    FakeGPIO("rpi-lgpio", monkeypatch, lambda: False).held_elsewhere.add(17)
    assert run_daemon(lambda _: True) == []
    assert "without service.button_pin: cannot use GPIO 17" in caplog.text
