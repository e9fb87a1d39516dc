"""An ST7789, ILI9341 or ST7735R and its glass, command by command."""

import math
import struct
from functools import cache

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.sim.buses import SpiWrite
from firmware_py.sim.optics import LightPath
from firmware_py.sim.panels.pixels import openness_of
from firmware_py.sim.panels.refresh import Refresh
from firmware_py.sim.panels.wires import as_received
from firmware_py.sim.settings import SimSettings

Pixels = NDArray[np.uint16]
"""RGB565."""

# A refresh takes the RAM's lines and the porches, each for so many clocks of the oscillator.
_OSCILLATOR_HZ = {"st7789": 10e6, "ili9341": 615e3, "st7735r": 625e3}
_RESET_PORCH_LINES = {"st7789": 24, "ili9341": 4, "st7735r": 89}
_RESET_LINE_CLOCKS = {"st7789": 490, "ili9341": 27, "st7735r": 42}
# The bits of MADCTL that undo a module's wiring. An ILI9341's glass has its columns, and so its
# red and blue stripes, in the opposite order to the RAM.
_MY, _MX, _MV, _BGR = 0x80, 0x40, 0x20, 0x08
_WIRING = {"st7789": 0, "ili9341": _MX | _BGR, "st7735r": 0}
# The controller is deaf for a moment after a reset or a change of sleep, and after a reset it
# cannot be woken for longer.
_BUSY_SECONDS = 0.005
_RESET_SECONDS = 0.120


class SimulatedTft:
    """A TFT module with the size, offsets, polarity and SPI mode that `module` gives."""

    def __init__(
        self,
        module: PanelSettings,
        sim: SimSettings,
        clock: Clock,
        optics: LightPath,
        rng: np.random.Generator,
    ) -> None:
        self._module = module
        self._clock = clock
        self._optics = optics
        self._ram = rng.integers(1 << 16, size=module.ram.shape, dtype=np.uint16)
        """As it lies behind the glass."""
        (width, height), left = module.pixels, module.column_offset
        if _WIRING[module.driver] & _MX:
            left = module.ram.width - left - width
        self.glass = self._ram[module.row_offset :, left:][:height, :width]
        """The part of the RAM that can be seen."""
        self.refresh = Refresh(clock, sim.refresh_error, sim.clock_drift, rng)
        self._limit_hz, self._rng = sim.spi_limit_hz, rng
        self._dc_high = True
        self._in_reset = False
        # Mode 3 is for modules with no chip select, and those have a reset pin.
        self._is_always_selected = module.spi_mode == 3 and module.reset_pin != "none"
        self._clock_is_high = False
        self._stray_bit: int | None = None
        """A bit that was clocked in beyond the last whole byte."""
        self._reset()
        self._deaf_until = self._wakes_from = -math.inf

    def set_dc(self, high: bool) -> None:
        self._dc_high = high

    def set_reset(self, high: bool) -> None:
        if self._in_reset or not high:
            self._reset()
            self._stray_bit = None
        self._in_reset = not high

    def te_is_high(self) -> bool:
        """Once it is turned on, TE is high while the scan is in the porches."""
        in_porches = self.refresh.phase * self._lines >= len(self._ram)
        return self._te_on and not self._asleep and in_porches

    def receive(self, write: SpiWrite) -> None:
        """Take bytes from SPI, as commands or as data by the level of the DC pin."""
        write = self._as_clocked_in(as_received(write, self._limit_hz, self._rng))
        wrong_mode = write.mode not in (self._module.spi_mode, 3)
        if wrong_mode or self._in_reset or write.times[0] < self._deaf_until:
            return
        if self._dc_high:
            self._take_data(write)
        else:
            for command in write.data:
                self._obey(command)

    def openness(self, pixels: Pixels) -> Doubles:
        """How far these pixel values open the glass, from 0 to 1."""
        # Glass that needs inversion is closed at rest; the other kind is open.
        if self._asleep or not self._display_on:
            return np.full(pixels.shape, 0.0 if self._module.is_inverted else 1.0)
        is_negative = self._inverted != self._module.is_inverted
        return openness_of(~pixels if is_negative else pixels, self._module)

    def _as_clocked_in(self, write: SpiWrite) -> SpiWrite:
        """The clock line is low from boot until a transfer in mode 3, and its rise is an edge."""
        if write.mode == 3 and not self._clock_is_high and self._is_always_selected:
            self._stray_bit = 0
        self._clock_is_high = write.mode == 3
        if self._stray_bit is None:
            return write
        bits = self._stray_bit << 8 * len(write.data) | int.from_bytes(write.data)
        self._stray_bit = bits & 1
        return write._replace(data=(bits >> 1).to_bytes(len(write.data)))

    def _reset(self) -> None:
        """The RAM keeps its content."""
        self._asleep = True
        self._display_on = False
        self._inverted = False
        self._te_on = False
        self._lines = len(self._ram) + _RESET_PORCH_LINES[self._module.driver]
        self._set_line_clocks(_RESET_LINE_CLOCKS[self._module.driver])
        self._madctl = 0
        self._format = 0x6
        self._columns = (0, self._module.ram.width - 1)
        self._rows = (0, len(self._ram) - 1)
        self._command = 0
        self._pending = b""
        self._cursor = 0
        self._deaf_until = self._clock.now() + _BUSY_SECONDS
        self._wakes_from = self._clock.now() + _RESET_SECONDS
        self._drive_glass()

    def _obey(self, command: int) -> None:
        self._command, self._pending, self._cursor = command, b"", 0
        match command:
            case 0x01:  # SWRESET
                self._reset()
            case 0x10 | 0x11 if self._clock.now() >= self._wakes_from:  # SLPIN, SLPOUT
                self._asleep = command == 0x10
                self._deaf_until = self._clock.now() + _BUSY_SECONDS
            case 0x20 | 0x21:  # INVOFF, INVON
                self._inverted = command == 0x21
            case 0x28 | 0x29:  # DISPOFF, DISPON
                self._display_on = command == 0x29
            case 0x34:  # TEOFF
                self._te_on = False
            case _:
                return
        self._drive_glass()

    def _take_data(self, write: SpiWrite) -> None:
        self._pending += write.data
        match self._command:
            case 0x2A if len(self._pending) >= 4:  # CASET
                self._columns = struct.unpack_from(">HH", self._pending)
            case 0x2B if len(self._pending) >= 4:  # RASET
                self._rows = struct.unpack_from(">HH", self._pending)
            case 0x2C:  # RAMWR
                pixels, self._pending = _decode(self._pending, self._format)
                self._drive_glass(self._store(pixels, write))
            case 0x35:  # TEON
                self._te_on = True
            case 0x36 if self._pending:  # MADCTL
                self._madctl = self._pending[0]
            case 0x3A if self._pending:  # COLMOD
                self._format = self._pending[0] & 0x7
            case 0xB1 if len(self._pending) >= 2 and self._module.driver == "ili9341":  # FRMCTR1
                divider, clocks = 1 << (self._pending[0] & 3), self._pending[1] & 0x1F
                self._set_line_clocks(divider * max(clocks, 0x10))
            case 0xB1 if len(self._pending) >= 3 and self._module.driver == "st7735r":
                clocks, front, back = self._pending[:3]
                self._lines = len(self._ram) + (front & 0x3F) + (back & 0x3F)
                self._set_line_clocks(40 + 2 * (clocks & 0x0F))
            case 0xC6 if self._module.driver == "st7789":  # FRCTRL2
                self._set_line_clocks(250 + 16 * (self._pending[0] & 0x1F))

    def _set_line_clocks(self, clocks: int) -> None:
        self.refresh.set_rate(_OSCILLATOR_HZ[self._module.driver] / (clocks * self._lines))

    def _store(self, pixels: Pixels, write: SpiWrite) -> Doubles:
        """Put pixels into the window, and return when each line of the RAM had its share."""
        order = self._madctl ^ _WIRING[self._module.driver]
        down, across = -1 if order & _MY else 1, -1 if order & _MX else 1
        ram, is_turned = self._ram[::down, ::across], order & _MV
        if order & _BGR:
            pixels = (pixels << 11 | pixels & 0x07E0 | pixels >> 11).astype(np.uint16)
        (left, right), (top, bottom) = self._columns, self._rows
        window = (ram.T if is_turned else ram)[top : bottom + 1, left : right + 1]
        written = np.full(len(self._ram), write.times[-1])
        if not (window.size and pixels.size):
            return written
        if not is_turned:
            line_ends = np.arange(1, len(window) + 1) * window.shape[1] - self._cursor
            arrivals = write.arrival(line_ends * (len(write.data) / pixels.size))
            written[::down][top : bottom + 1] = arrivals
        if self._cursor == 0 and pixels.size >= window.size:
            window[:] = pixels[: window.size].reshape(window.shape)
            pixels = pixels[window.size :]
        window.flat[(self._cursor + np.arange(pixels.size)) % window.size] = pixels
        self._cursor = (self._cursor + pixels.size) % window.size
        return written

    def _drive_glass(self, written: Doubles | None = None) -> None:
        """Each line of the glass follows the RAM when the scan next passes it."""
        phases = np.arange(len(self._ram)) / self._lines
        times = self.refresh.next_pass(phases, self._clock.now() if written is None else written)
        self._optics.drive(times[self._module.row_offset :], self.glass, self.openness)


def _decode(data: bytes, pixel_format: int) -> tuple[Pixels, bytes]:
    """The whole pixels in the data, and the bytes left over."""
    if pixel_format == 0x5:
        count = len(data) // 2
        return np.frombuffer(data, ">u2", count).astype(np.uint16), data[2 * count :]
    # Three bytes hold one pixel of 18 bits, or two of 12.
    used = len(data) // 3 * 3
    first, second, third = (
        np.frombuffer(data, np.uint8, used)[k::3].astype(np.uint16) for k in range(3)
    )
    if pixel_format != 0x3:
        return _rgb565(first, second, third), data[used:]
    pairs = np.stack([first << 4 | second >> 4, (second & 0xF) << 8 | third], axis=1)
    return _from_rgb444().take(pairs.ravel()), data[used:]


def _rgb565(red: Pixels, green: Pixels, blue: Pixels) -> Pixels:
    """Pack colours of 8 bits."""
    return ((red >> 3 << 11) | (green >> 2 << 5) | (blue >> 3)).astype(np.uint16)


@cache
def _from_rgb444() -> Pixels:
    return _rgb565(*np.indices((16, 16, 16), np.uint16).reshape(3, -1) * np.uint16(0x11))
