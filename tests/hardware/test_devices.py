"""The real device class, on ordinary files and a FIFO."""

import errno
import fcntl
import os
import termios
from contextlib import closing
from ctypes import c_uint32

import pytest

from firmware_py.hardware.buses import SystemBuses
from firmware_py.hardware.panels import uapi


@pytest.fixture
def file(tmp_path):
    (tmp_path / "fb0").write_bytes(bytes(100))
    return tmp_path / "fb0"


def test_devices_are_found_in_order(tmp_path):
    for name in ("card1", "renderD128", "card0"):
        (tmp_path / name).touch()
    found = SystemBuses().find_devices(f"{tmp_path}/card*")
    assert found == [f"{tmp_path}/card0", f"{tmp_path}/card1"]
    assert SystemBuses().find_devices(f"{tmp_path}/missing/card*") == []


def test_mapped_memory_is_the_file_and_goes_with_its_last_view(file):
    before = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    with closing(SystemBuses().open_device(str(file))) as device:
        device.map(100, 0)[1:3] = 7
    assert file.read_bytes()[:4] == b"\0\7\7\0"
    assert len(os.listdir("/proc/self/fd")) == before  # noqa: PTH208


def test_an_ioctl_writes_its_answer_into_the_argument_or_fails(file):
    with closing(SystemBuses().open_device(str(file))) as device:
        device.ioctl(termios.FIONREAD, unread := c_uint32())
        with pytest.raises(OSError, match=os.strerror(errno.ENOTTY)):
            device.ioctl(uapi.DRM_IOCTL_MODE_GETRESOURCES, uapi.DrmModeCardRes())
    assert unread.value == 100


def test_an_interrupted_ioctl_is_made_again(file, monkeypatch):
    errors = [InterruptedError(), BlockingIOError()]

    def ioctl(*_):
        if errors:
            raise errors.pop()

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    with closing(SystemBuses().open_device(str(file), write_only=True)) as device:
        device.ioctl(uapi.KDSETMODE, uapi.KD_TEXT)
    assert not errors


def test_a_read_gives_what_has_come_or_nothing(tmp_path):
    os.mkfifo(events := tmp_path / "events")
    with closing(SystemBuses().open_device(str(events))) as device:
        assert device.read(32, timeout=0) == b""
        events.write_bytes(b"flip")
        assert device.read(32, timeout=1) == b"flip"
