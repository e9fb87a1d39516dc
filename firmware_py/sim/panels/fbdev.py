"""A framebuffer device and the console that draws on it, request by request."""

import errno
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.hardware.devices import Argument
from firmware_py.sim.panels.device import SimulatedDevice, os_error, write_reply
from firmware_py.sim.panels.monitor import SimulatedMonitor

_WAITFORVSYNC, _PAN_DISPLAY = 0x40044620, 0x4606
_PADDING_BYTES = 64
_BITFIELDS = {16: (11, 5, 0, 5, 6, 0, 0, 5, 0), 32: (16, 8, 0, 8, 8, 0, 0, 8, 0)}


class SimulatedConsole(SimulatedDevice):
    """A terminal that draws its cursor on the framebuffer unless it is in graphics mode."""

    def __init__(self) -> None:
        super().__init__()
        self.draws = True

    def ioctl(self, request: int, argument: Argument) -> None:
        if request != 0x4B3A or argument not in (0, 1):  # KDSETMODE
            raise os_error(errno.EINVAL)
        self.draws = argument == 0


class _WatchedMemory(np.ndarray[Any, np.dtype[np.uint8]]):
    """Memory that tells of each assignment, which spares scanning it 60 times a second."""

    written: Callable[[], None] | None

    def __array_finalize__(self, source: Any) -> None:
        self.written = getattr(source, "written", None)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if self.written:
            self.written()


class SimulatedFramebuffer(SimulatedDevice):
    """A framebuffer device. Its defaults are a Pi's: 16 bits, and a vsync that does not wait.

    That is what a Pi is expected to have. It has not been seen on one.
    """

    def __init__(self, monitor: SimulatedMonitor, console: SimulatedConsole) -> None:
        super().__init__()
        self._monitor, self._console = monitor, console
        self.bits = 16
        self.is_bgr = False
        """Blue has the highest bits of a pixel, and red the lowest."""
        self.vsync_waits, self.pan_waits = False, True
        self.first_row = 0
        """Where the display has been panned to."""

    def ioctl(self, request: int, argument: Argument) -> None:
        (width, height), clock = self._monitor.frame, self._monitor.host
        if request == 0x4600:  # GET_VSCREENINFO
            sizes = width, height, width, self._rows, 0, self.first_row, self.bits, 0
            fields = _BITFIELDS.get(self.bits, (0,) * 9)
            fields = (*fields[6:], *fields[3:6], *fields[:3]) if self.is_bgr else fields
            write_reply("=17I92x", argument, *sizes, *fields)
        elif request == 0x4602:  # GET_FSCREENINFO
            memory = b"vc4drmfb", 0, self._rows * self._stride, 0, 0, 2
            write_reply("@16sL4I3HIL2I3H0L", argument, *memory, 1, 1, 0, self._stride, *(0,) * 6)
        elif request in (_WAITFORVSYNC, _PAN_DISPLAY):
            if self._monitor.has_desktop:
                raise os_error(errno.EBUSY)
            if self.vsync_waits if request == _WAITFORVSYNC else self.pan_waits:
                clock.sleep(self._monitor.next_blanking()[0] - clock.now())
        elif request != 0x4611:  # BLANK
            raise os_error(errno.ENOTTY)

    def map(self, length: int, offset: int) -> NDArray[np.uint8]:
        if offset or length > self._rows * self._stride:
            raise os_error(errno.EINVAL)
        memory = np.full(self._rows * self._stride, 0x55, np.uint8)  # What the console left.
        self._frame = memory.view(f"u{self.bits // 8}").reshape(self._rows, -1)[self.first_row :]
        watched = memory[:length].view(_WatchedMemory)
        watched.written = self._scan_out
        return watched

    @property
    def _rows(self) -> int:
        return self.first_row + self._monitor.frame.height

    @property
    def _stride(self) -> int:
        return self._monitor.frame.width * self.bits // 8 + _PADDING_BYTES

    def _scan_out(self) -> None:
        if self._console.draws:
            self._frame[14:16, :8] = 0xAAAA  # Its cursor.
        self._monitor.host.before_transfer()
        self._monitor.scan_out(self._as_rgb() if self.is_bgr else self._frame)
        self._monitor.host.after_transfer()

    def _as_rgb(self) -> NDArray[Any]:
        shift, length = _BITFIELDS[self.bits][:2]
        differing = (self._frame >> shift ^ self._frame) & (1 << length) - 1
        return np.asarray(self._frame ^ (differing << shift | differing))
