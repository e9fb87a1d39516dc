"""An ST7789 or ILI9341 TFT controller on four-wire SPI."""

import logging
import struct
from contextlib import suppress

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import SPI, InputPin, OutputPin, reason
from firmware_py.hardware.interfaces import Clock, Encoded, Timing, Update
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.controllers import CONTROLLERS, OSCILLATOR_ERROR, RefreshRate
from firmware_py.hardware.panels.settings import TFT_RAM, PanelSettings
from firmware_py.hardware.panels.tearing import Sweep, TearFreeWrites
from firmware_py.hardware.panels.tearing_signal import SignalError, TearingSignal
from firmware_py.hardware.panels.write_timer import WriteTimer

_NOP = 0x00
_SWRESET = 0x01
_SLPIN = 0x10
_SLPOUT = 0x11
_NORON = 0x13
_INVOFF = 0x20
_INVON = 0x21
_DISPOFF = 0x28
_DISPON = 0x29
_CASET = 0x2A
_RASET = 0x2B
_RAMWR = 0x2C
_TEON = 0x35
_MADCTL = 0x36
_COLMOD = 0x3A

_PIXEL_FORMATS = {12: b"\x53", 16: b"\x55"}
_MIRRORED = b"\x48"  # MADCTL's bits MX and BGR.

logger = logging.getLogger(__name__)


class TftPanel:
    """A `Panel` on SPI. Building it resets the controller and turns the display on."""

    def __init__(
        self,
        spi: SPI,
        dc: OutputPin,
        reset: OutputPin | None,
        clock: Clock,
        settings: PanelSettings,
        aperture: Aperture,
        *,
        te: InputPin | None = None,
    ) -> None:
        self._spi = spi
        self._dc = dc
        self._clock = clock
        self._settings = settings
        self._aperture = aperture
        self._controller = CONTROLLERS[settings.driver]
        bits = settings.pixel_bits
        self._pixel_bits = self._controller.fewest_bits if bits == "auto" else bits
        self._rate = self._controller.rate_nearest(settings.refresh_hz)
        self._writes = WriteTimer(clock, aperture)
        self._tear_free: TearFreeWrites | None = None
        try:
            self._start_up(reset)
            if te:
                self._synchronise(te)
        except OSError as error:
            raise self._failure(error) from error

    @property
    def timing(self) -> Timing:
        if self._tear_free:
            return self._tear_free.timing
        return self._writes.unsynchronised_timing(self._longest_refresh)

    def prepare_to_stream(self) -> None:
        """Without TE, slow a write until the scan gains a whole refresh on it.

        The rows' unknown delays then cover all of a refresh, and mostly cancel in a sample. A write
        that keeps pace with the scan gives them all the same delay, which costs some 3 dB.
        """
        scan_share = self._aperture.height / self._settings.scan_lines
        slowing = (1 + scan_share) * self._rate.period / self._writes.usual
        if slowing > 1 and not self._tear_free:
            try:
                self._spi.max_speed_hz = round(self._spi.max_speed_hz / slowing)
                self._time_writes()
            except OSError as error:
                raise self._failure(error) from error

    def encode(self, cells: Mask) -> Encoded:
        # The controller does the inverting.
        area = self._aperture
        if self._pixel_bits == 16:
            return area.lines(cells, 2, invert=False).repeat(area.pitch, axis=0)
        return _pack_12_bits(area.lines(cells, 1, invert=False).repeat(area.pitch, axis=0).ravel())

    def show(self, frame: Encoded) -> Update:
        pixels = frame.tobytes()
        try:
            if self._tear_free:
                try:
                    return self._tear_free.write(lambda: self._send(_RAMWR, pixels))
                except SignalError as error:
                    self._do_without_te(str(error))
            write = self._writes.time(lambda: self._send(_RAMWR, pixels))
        except OSError as error:
            raise self._failure(error) from error
        return self._writes.unsynchronised_update(write, self._longest_refresh)

    def close(self) -> None:
        # A pattern left standing can linger in the glass. A dead bus has been reported already.
        with suppress(OSError):
            self._send(_DISPOFF)
            self._send(_SLPIN)

    @property
    def _longest_refresh(self) -> float:
        return self._rate.period * (1 + OSCILLATOR_ERROR)

    def _start_up(self, reset: OutputPin | None) -> None:
        if self._settings.spi_mode == 3:
            # Linux raises the clock line only for its first transfer. A module with no chip select
            # takes that edge for a bit, and stays one bit out until it is reset.
            self._send(_NOP)
        if reset is not None:
            reset.set(False)
            self._clock.sleep(0.001)
            reset.set(True)
            self._clock.sleep(0.120)
        self._send(_SWRESET)
        self._clock.sleep(0.150)
        for command, data in self._controller.tuning:
            self._send(command, data)
        self._set_rate(self._rate)
        self._send(_SLPOUT)
        # The supplies take 120 ms to settle, but the RAM can be written after 5.
        awake = self._clock.now() + 0.120
        self._clock.sleep(0.010)
        self._send(_COLMOD, _PIXEL_FORMATS[self._pixel_bits])
        self._send(_MADCTL, _MIRRORED if self._controller.is_mirrored else b"\x00")
        self._send(_INVON if self._settings.is_inverted else _INVOFF)
        self._send(_NORON)
        self._black_out()
        self._clock.sleep(awake - self._clock.now())
        self._send(_DISPON)
        self._clock.sleep(self._controller.lighting_up_seconds)

    def _black_out(self) -> None:
        """Clear the noise with which the RAM wakes up, and leave the window on the aperture."""
        (width, height), area = self._settings.pixels, self._aperture
        self._set_window(0, 0, width, height)
        pairs = -(-width * height // 2)
        self._send(_RAMWR, bytes(pairs * self._pixel_bits // 4))
        self._set_window(area.left, area.top, area.width, area.height)
        self._time_writes()

    def _time_writes(self) -> None:
        closed = self.encode(np.zeros(self._aperture.size.shape, bool)).tobytes()
        self._writes.prime(lambda: self._send(_RAMWR, closed))

    def _synchronise(self, te: InputPin) -> None:
        """Time the refresh by TE, and find a rate at which a write fits behind the scan."""
        self._send(_TEON, b"\x00")
        is_free = self._settings.refresh_hz == "auto"
        first_line = self._settings.row_offset + self._aperture.top
        sweep = Sweep(self._controller.porch_lines, first_line, self._aperture)
        try:
            signal = TearingSignal(te, self._clock, self._rate.period, OSCILLATOR_ERROR)
            scale = signal.period / self._rate.period
            rates = self._controller.rates if is_free else [self._rate]
            fitting = [
                each for each in rates if sweep.fits(scale * each.period, self._writes.usual)
            ]
            if not fitting:
                remedy = "Raise panel.spi_hz" if is_free else 'Set panel.refresh_hz to "auto"'
                self._do_without_te(f"is of no use: a frame takes too long to send. {remedy}")
                return
            if fitting[0] != self._rate:
                self._set_rate(fitting[0])
                # A real controller may finish its refresh at the old rate.
                self._clock.sleep(signal.period)
                signal = TearingSignal(te, self._clock, scale * self._rate.period, OSCILLATOR_ERROR)
            self._tear_free = TearFreeWrites(signal, sweep, self._writes, self._clock)
        except SignalError as error:
            self._do_without_te(str(error))

    def _do_without_te(self, fault: str) -> None:
        logger.warning("panel.te_pin %s. Frames are written without it.", fault)
        self._tear_free = None

    def _set_rate(self, rate: RefreshRate) -> None:
        self._send(self._controller.rate_command, rate.parameters)
        self._rate = rate

    def _set_window(self, left: int, top: int, width: int, height: int) -> None:
        """It holds for all later writes, each of which begins at its corner."""
        offset = self._settings.column_offset
        if self._controller.is_mirrored:  # Addresses count from the RAM's other edge.
            offset = TFT_RAM.width - offset - self._settings.pixels.width
        left += offset
        top += self._settings.row_offset
        self._send(_CASET, struct.pack(">HH", left, left + width - 1))
        self._send(_RASET, struct.pack(">HH", top, top + height - 1))

    def _send(self, command: int, data: bytes = b"") -> None:
        self._dc.set(False)
        self._spi.writebytes2(bytes([command]))
        if data:
            self._dc.set(True)
            self._spi.writebytes2(data)

    def _failure(self, error: OSError) -> HardwareError:
        return HardwareError(
            f"cannot write to the panel on SPI {self._settings.spi} ({reason(error)}). "
            "Check that no other program or kernel driver uses it, or lower panel.spi_hz."
        )


def _pack_12_bits(pixels: Encoded) -> Encoded:
    """Turn one byte for each pixel, 0 or 0xFF, into three bytes for each two."""
    if len(pixels) % 2:
        # The controller drops a pixel too many, or wraps round and puts it in the first place.
        pixels = np.append(pixels, pixels[0])
    first, second = pixels[::2], pixels[1::2]
    return np.stack([first, first & 0xF0 | second & 0x0F, second], axis=1)
