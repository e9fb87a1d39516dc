"""Keeping the text console from drawing on the framebuffer.

The service runs this module after it stops, to give back a console that a crash left silent.
"""

import errno
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import Buses, SystemBuses, reason
from firmware_py.hardware.panels import uapi

# The first is whichever is on the screen. A user who has logged in there may open only the second.
_TERMINALS = ("/dev/tty0", "/dev/tty1")


@contextmanager
def silenced_console(buses: Buses) -> Iterator[None]:
    """Put the console in graphics mode, and back in text mode afterwards."""
    refusal = None
    for path in _TERMINALS:
        try:
            _set_mode(buses, path, uapi.KD_GRAPHICS)
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENXIO):
                refusal = f"{path}: {reason(error)}"
            continue
        try:
            if mark := _mark():
                with suppress(OSError):  # The capture matters more than the mark.
                    mark.write_text(path)
            yield
        finally:
            _give_back(buses, path)
        return
    if refusal:
        raise HardwareError(
            f"cannot stop the console from drawing over the patterns ({refusal}). Capture through "
            'the service or with sudo, or set panel.driver = "drm", which needs neither.'
        )
    yield  # This kernel has no console.


def recover_console(buses: Buses) -> None:
    """Restore a console that a crashed service left in graphics mode.

    Without our marker file, a console in graphics mode is a desktop's, and is left alone.
    """
    if (mark := _mark()) and mark.exists():
        _give_back(buses, mark.read_text())


def _give_back(buses: Buses, path: str) -> None:
    with suppress(OSError):
        _set_mode(buses, path, uapi.KD_TEXT)
        if mark := _mark():
            mark.unlink()


def _set_mode(buses: Buses, path: str, mode: int) -> None:
    # The group tty may only write.
    with closing(buses.open_device(path, write_only=True)) as terminal:
        terminal.ioctl(uapi.KDSETMODE, mode)


def _mark() -> Path | None:
    """The marker file in which the service notes which console it has silenced."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, "console") if folder else None


if __name__ == "__main__":
    recover_console(SystemBuses())
