"""An ST7789, ILI9341 or ST7735R TFT controller on four-wire SPI."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import SPI, InputPin, OutputPin, reason
from firmware_py.hardware.interfaces import Cells, Clock, Encoded, Timing, Update
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.controllers import CONTROLLERS, OSCILLATOR_ERROR, RefreshRate
from firmware_py.hardware.panels.pixels import RGB444, SPI_RGB565, Encoder
from firmware_py.hardware.panels.settings import PanelSettings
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

RATED_HZ = 8_000_000
"""A clock within every controller's ratings. Commands never go quicker: a wrong one would last."""

# Pixels with only the lowest bit of each colour. They are nearly black, but keep the data line
# switching, and a bit that slips by one place makes them far brighter.
_TEST_PIXELS = {12: [0x11], 16: [0x08, 0x21]}
# An idle core slows the bus by up to this factor. A shorter write's time is mostly overhead.
_MOST_SLOWNESS, _LEAST_TIMED_BYTES = 2.5, 4096
# Overhead and rounded dividers never slow it so much, and an idle core by 1.6 at least.
_IDLE = 1.4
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
        self._pixel_bits = settings.spi_pixel_bits
        pixel = RGB444 if self._pixel_bits == 12 else SPI_RGB565
        self._encoder = Encoder(aperture, settings, pixel, invert=False)  # The controller inverts.
        self._rate = self._controller.rate_nearest(settings.refresh_hz)
        self._writes = WriteTimer(clock, aperture)
        self._te = te
        first_line = settings.row_offset + aperture.top
        self._sweep = Sweep(self._controller.porch_lines, settings.ram.height, first_line, aperture)
        self._tear_free: TearFreeWrites | None = None
        self.spi_hz = settings.spi_hz
        """The clock of a pattern's pixels."""
        self._rated_hz = min(RATED_HZ, settings.spi_hz)
        self._slowness = 1.0
        """How many times as long as its clock implies the last frame at the rated clock took."""
        with self._explaining():
            self._start_up(reset)
            self._synchronise()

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
            self.spi_hz = round(self.spi_hz / slowing)
            with self._explaining():
                self._time_writes()

    def slow_down(self) -> None:
        """Halve the pixels' clock, but not to below the rated one. It shows the closed frame."""
        self.spi_hz = max(self.spi_hz // 2, self._rated_hz)
        with self._explaining():
            self._time_writes()
            self._synchronise()

    @property
    def test_frame(self) -> Encoded:
        """A dark frame that wrong bits make brighter."""
        return np.resize(np.array(_TEST_PIXELS[self._pixel_bits], np.uint8), len(self._closed))

    def show_at_rated_clock(self, frame: Encoded) -> Update:
        """Show a frame slowly and surely, and learn from it how much the bus is slowed."""
        began = self._clock.now()
        update = self._show_untimed(frame, self._rated_hz)
        if frame.size >= _LEAST_TIMED_BYTES:
            slowness = (self._clock.now() - began) * self._rated_hz / (8 * frame.size)
            self._slowness = min(slowness, _MOST_SLOWNESS)
        return update

    def show_at_top_clock(self, frame: Encoded) -> Update:
        """Show a frame as quickly as patterns are sent while the core is busy, even if it idles."""
        return self._show_untimed(frame, round(self.spi_hz * self._slowness))

    def encode(self, cells: Cells) -> Encoded:
        lines = self._encoder.lines(cells).repeat(self._aperture.pitch, axis=0)
        return lines if self._pixel_bits == 16 else _pack_12_bits(lines.ravel())

    def show(self, frame: Encoded) -> Update:
        pixels = frame.tobytes()
        with self._explaining():
            try:
                # Half the room will do, or the noise in a write's time would change the rate.
                if self._tear_free and self._make_write_fit(room=0.5):
                    return self._tear_free.write(lambda: self._send(_RAMWR, pixels, self.spi_hz))
            except SignalError as error:
                self._do_without_te(str(error))
            write = self._writes.time(lambda: self._send(_RAMWR, pixels, self.spi_hz))
        return self._writes.unsynchronised_update(write, self._longest_refresh)

    def close(self) -> None:
        # A pattern left standing can linger in the glass. A dead bus has been reported already.
        with suppress(OSError):
            self._send(_DISPOFF)
            self._send(_SLPIN)

    @property
    def _longest_refresh(self) -> float:
        return self._rate.period * (1 + OSCILLATOR_ERROR)

    @property
    def _closed(self) -> bytes:
        return self.encode(np.zeros(self._aperture.size.shape, bool)).tobytes()

    def _start_up(self, reset: OutputPin | None) -> None:
        if self._settings.spi_mode == 3:
            # Linux raises the clock line only for its first transfer. A module with no chip select
            # takes that edge for a bit, and stays one bit out until it is reset.
            self._send(_NOP)
        if reset is not None:
            reset.set(False)
            self._clock.sleep(0.001)
            reset.set(True)
            # A controller that was awake is deaf for longer, but the wait below covers that too.
            self._clock.sleep(0.010)
        self._send(_SWRESET)
        self._clock.sleep(0.150)
        if not self._controller.is_tuned_awake:
            self._tune()
        self._send(_SLPOUT)
        # The supplies take 120 ms to settle, but the RAM can be written after 5.
        awake = self._clock.now() + 0.120
        self._clock.sleep(self._controller.waking_seconds)
        if self._controller.is_tuned_awake:
            self._tune()
        self._send(_COLMOD, self._controller.pixel_formats[self._pixel_bits])
        self._send(_MADCTL, _MIRRORED if self._controller.is_mirrored else b"\x00")
        self._send(_INVON if self._settings.is_inverted else _INVOFF)
        self._send(_NORON)
        self._black_out()
        self._clock.sleep(awake - self._clock.now())
        self._send(_DISPON)
        self._clock.sleep(self._controller.lighting_up_seconds)

    def _tune(self) -> None:
        for command, data in self._controller.tuning:
            self._send(command, data)
        self._set_rate(self._rate)

    def _black_out(self) -> None:
        """Clear the noise with which the RAM wakes up, and leave the window on the aperture."""
        (width, height), area = self._settings.pixels, self._aperture
        self._set_window(0, 0, width, height)
        pairs = -(-width * height // 2)
        self.show_at_rated_clock(np.zeros(pairs * self._pixel_bits // 4, np.uint8))
        self._set_window(area.left, area.top, area.width, area.height)
        self._time_writes()

    def _time_writes(self) -> None:
        closed = self._closed
        self._writes.prime(lambda: self._send(_RAMWR, closed, self.spi_hz))

    def _show_untimed(self, frame: Encoded, hz: int) -> Update:
        began = self._clock.now()
        with self._explaining():
            self._send(_RAMWR, frame.tobytes(), hz)
        spread = self._clock.now() - began + self._longest_refresh
        return Update(began + spread / 2, began + spread / 2, spread)

    def _synchronise(self) -> None:
        """Time the refresh by TE, and find a rate at which a write fits behind the scan."""
        if not self._te:
            return
        self._send(_TEON, b"\x00")
        try:
            self._follow_te(self._rate.period)
            # A frame that is too slow while the core idles may fit when it wakes.
            if not self._make_write_fit() and self._slowness < _IDLE:
                is_free = self._settings.refresh_hz == "auto"
                remedy = "Raise panel.spi_hz" if is_free else 'Set panel.refresh_hz to "auto"'
                self._do_without_te(f"is of no use: a frame takes too long to send. {remedy}")
        except SignalError as error:
            self._do_without_te(str(error))

    def _follow_te(self, period: float) -> None:
        assert self._te
        signal = TearingSignal(self._te, self._clock, period, OSCILLATOR_ERROR)
        self._tear_free = TearFreeWrites(signal, self._sweep, self._writes, self._clock)

    def _make_write_fit(self, room: float = 1.0) -> bool:
        """Slow the refresh until a write at the bus's present speed fits. False if none would.

        It stays so slow, since a core that has idled once will do so again.
        """
        assert self._tear_free
        period, seconds = self._tear_free.timing.period, self._writes.usual
        if self._sweep.fits(period, seconds, room):
            return True
        rates = self._controller.rates if self._settings.refresh_hz == "auto" else []
        scale = period / self._rate.period
        for rate in rates:
            if self._sweep.fits(scale * rate.period, seconds):
                self._set_rate(rate)
                self._clock.sleep(period)  # A real controller may end its refresh at the old rate.
                self._follow_te(scale * rate.period)
                return True
        return False

    def _do_without_te(self, fault: str) -> None:
        logger.warning("panel.te_pin %s. Frames are written without it.", fault)
        self._te = self._tear_free = None

    def _set_rate(self, rate: RefreshRate) -> None:
        self._send(self._controller.rate_command, rate.parameters)
        self._rate = rate

    def _set_window(self, left: int, top: int, width: int, height: int) -> None:
        """It holds for all later writes, each of which begins at its corner."""
        offset = self._settings.column_offset
        if self._controller.is_mirrored:  # Addresses count from the RAM's other edge.
            offset = self._settings.ram.width - offset - self._settings.pixels.width
        left += offset
        top += self._settings.row_offset
        self._send(_CASET, struct.pack(">HH", left, left + width - 1))
        self._send(_RASET, struct.pack(">HH", top, top + height - 1))

    def _send(self, command: int, data: bytes = b"", data_hz: int | None = None) -> None:
        self._dc.set(False)
        self._spi.max_speed_hz = self._rated_hz
        self._spi.writebytes2(bytes([command]))
        if data:
            self._dc.set(True)
            self._spi.max_speed_hz = data_hz or self._rated_hz
            self._spi.writebytes2(data)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HardwareError(
                f"cannot write to the panel on SPI {self._settings.spi} ({reason(error)}). "
                "Check that no other program or kernel driver uses it, or lower panel.spi_hz."
            ) from error


def _pack_12_bits(pixels: Encoded) -> Encoded:
    """Turn two bytes for each pixel, in `RGB444`, into three bytes for each two."""
    if len(pixels) % 4:
        # The controller drops a pixel too many, or wraps round and puts it in the first place.
        pixels = np.append(pixels, pixels[:2])
    pairs = pixels.view("<u4")
    packed = np.empty((len(pairs), 3), np.uint8)
    packed[:, 0] = pairs >> 4
    packed[:, 1] = pairs << 4 | pairs >> 24 & 0x0F
    packed[:, 2] = pairs >> 16
    return packed
