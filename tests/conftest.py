import os
import signal

import pytest
from hypothesis import settings

from firmware_py.hardware import claim

# Seeded, and with no deadline: a first call may compile a kernel, and a Pi is slow.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _apart_from_the_installed_camera(tmp_path_factory, monkeypatch):
    """On a Pi, a test must not reach the real config, daemon or claim on the camera."""
    nowhere = tmp_path_factory.getbasetemp() / "empty.toml"
    nowhere.touch()
    monkeypatch.setenv("SLOPECAM_CONFIG", str(nowhere))
    monkeypatch.setenv("SLOPECAM_SOCKET", str(nowhere.with_suffix(".sock")))
    monkeypatch.setattr(claim, "_NAME", f"\0slopecam-test-{os.getpid()}-{{bus}}")
    for name in ("STATE_DIRECTORY", "NOTIFY_SOCKET"):
        monkeypatch.delenv(name, raising=False)
