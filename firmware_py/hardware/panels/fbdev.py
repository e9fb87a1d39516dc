"""A monitor through the framebuffer device, drawn on while it is shown."""

import errno
from contextlib import ExitStack, closing, suppress
from ctypes import c_uint32
from typing import NamedTuple

import numpy as np

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.devices import Argument, Device
from firmware_py.hardware.interfaces import Cells, Encoded, Timing, Update
from firmware_py.hardware.panels import uapi
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.console import silenced_console
from firmware_py.hardware.panels.monitors import device_paths, display_error, open_display
from firmware_py.hardware.panels.pixels import Encoder, PixelFormat
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.panels.video_memory import VideoMemory, as_pixels
from firmware_py.hardware.panels.write_timer import WriteTimer

# A judgement: the median of four outvotes a missed refresh, and costs under 0.1 s at 60 Hz.
_TIMED_WAITS = 4
# No monitor refreshes faster, so a shorter wait was none.
_SHORTEST_REFRESH_SECONDS = 1 / 250
# Longer than a refresh at 24 Hz.
_UNKNOWN_REFRESH_SECONDS = 0.05
# Late wake-ups put a timed refresh off by about 0.1 ms, which is under this share at 144 Hz.
_REFRESH_UNCERTAINTY = 0.02


class Framebuffer(NamedTuple):
    """An open framebuffer device, with its two screen-info structures."""

    path: str
    device: Device
    variable: uapi.FbVarScreeninfo
    fixed: uapi.FbFixScreeninfo

    @property
    def pixels(self) -> Size:
        return Size(self.variable.xres, self.variable.yres)

    @property
    def millimetres(self) -> Size:
        return Size(self.variable.width, self.variable.height)

    def close(self) -> None:
        self.device.close()


def open_framebuffer(settings: PanelSettings, buses: Buses) -> Framebuffer:
    """Open the largest framebuffer, since a small SPI panel may have taken fb0."""
    sizes = {}
    for path in device_paths(settings, buses, "/dev/fb[0-9]*"):
        with closing(_open(path, buses)) as framebuffer:
            sizes[path] = framebuffer.pixels.cells
    return _open(max(sizes, key=sizes.__getitem__), buses)


def _open(path: str, buses: Buses) -> Framebuffer:
    device = open_display(path, buses)
    variable, fixed = uapi.FbVarScreeninfo(), uapi.FbFixScreeninfo()
    try:
        device.ioctl(uapi.FBIOGET_VSCREENINFO, variable)
        device.ioctl(uapi.FBIOGET_FSCREENINFO, fixed)
    except OSError as error:
        device.close()
        raise display_error(path, error) from error
    return Framebuffer(path, device, variable, fixed)


class FbdevPanel:
    """A `Panel` on a framebuffer of 16 or 32 bits a pixel."""

    def __init__(
        self, framebuffer: Framebuffer, buses: Buses, settings: PanelSettings, aperture: Aperture
    ) -> None:
        path, self._device, variable, fixed = framebuffer
        self._clock = buses.clock
        if variable.bits_per_pixel not in (16, 32):
            raise HardwareError(
                f"{path} has {variable.bits_per_pixel} bits a pixel, but 16 or 32 are needed. "
                "Add `video=HDMI-A-1:1920x1080M-32@60` or the like to cmdline.txt and reboot, "
                'or set panel.driver = "drm".'
            )
        word = np.dtype(f"u{variable.bits_per_pixel // 8}")
        colours = variable.red, variable.green, variable.blue
        pixel = PixelFormat(word, tuple((each.offset, each.length) for each in colours))
        self._encoder = Encoder(aperture, settings, pixel, settings.is_inverted)
        with ExitStack() as taken:
            try:
                with suppress(OSError):  # Not every display can be blanked.
                    self._device.ioctl(uapi.FBIOBLANK, uapi.FB_BLANK_UNBLANK)
                # This finds a desktop too, before its console or its screen is touched.
                self._refresh_seconds = (1 + _REFRESH_UNCERTAINTY) * (
                    self._time_refresh(uapi.FBIO_WAITFORVSYNC, c_uint32(0))
                    or self._time_refresh(uapi.FBIOPAN_DISPLAY, variable)
                    or _UNKNOWN_REFRESH_SECONDS
                )
                mapped = self._device.map(fixed.smem_len, 0)
            except OSError as error:
                raise display_error(path, error) from error
            taken.enter_context(silenced_console(buses))
            visible = mapped[variable.yoffset * fixed.line_length :]
            frame = as_pixels(visible, fixed.line_length, variable.yres, word.itemsize)
            self._memory = VideoMemory(frame[:, variable.xoffset :], settings, aperture)
            taken.callback(self._memory.close)
            # The console redraws only where it has text.
            taken.callback(frame.fill, 0)
            self._writes = WriteTimer(self._clock, aperture)
            closed = self.encode(np.zeros(aperture.size.shape, bool))
            self._writes.prime(lambda: self._memory.draw(closed))
            self._taken = taken.pop_all()

    @property
    def timing(self) -> Timing:
        return self._writes.unsynchronised_timing(self._refresh_seconds)

    def prepare_to_stream(self) -> None:
        """A copy to memory is so quick that the scan alone spreads the rows' delays."""

    def encode(self, cells: Cells) -> Encoded:
        return self._encoder.lines(cells)

    def show(self, frame: Encoded) -> Update:
        write = self._writes.time(lambda: self._memory.draw(frame))
        # Wherever the scan-out is, it passes every row within a refresh. A vsync would only delay.
        return self._writes.unsynchronised_update(write, self._refresh_seconds)

    def close(self) -> None:
        self._taken.close()

    def _time_refresh(self, request: int, argument: Argument) -> float | None:
        """The seconds between returns of a request that should wait for a refresh, if it does."""
        times = []
        for _ in range(1 + _TIMED_WAITS):
            try:
                self._device.ioctl(request, argument)
            except OSError as error:
                if error.errno == errno.EBUSY:
                    raise
                return None
            times.append(self._clock.now())
        pace = float(np.median(np.diff(times)))
        return pace if pace >= _SHORTEST_REFRESH_SECONDS else None
