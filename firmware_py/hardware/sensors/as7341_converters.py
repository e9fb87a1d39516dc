"""The six converters of an AS7341: routing photodiodes to them, and one measurement.

Nothing here retries. A failed transfer raises OSError, and a chip that disobeys ChipError.
"""

import math
import struct
from typing import NamedTuple

from firmware_py.hardware.buses import I2C
from firmware_py.hardware.interfaces import Clock, Exposure
from firmware_py.hardware.sensors.chips import Chip
from firmware_py.hardware.sensors.driver import ChipError

ID = 0x92
_ROUTING, _ENABLE, _ATIME, _WTIME, _RESULT, _STATUS = 0x00, 0x80, 0x81, 0x83, 0x94, 0xA3
_CFG0, _GAIN, _CFG6, _ASTEP = 0xA9, 0xAA, 0xAF, 0xCA
_POWER, _MEASURE, _LOAD = 0x01, 0x02, 0x10  # In ENABLE.
_READY = 0x40  # In STATUS.
_SATURATED = 0x80  # In the first byte of a result.
_LOAD_FROM_RAM = 0x10  # In CFG6.
# WTIME is not used, so this value in it shows that the chip has not been reset.
_MARK = 0x5A

# The places of each channel's photodiodes among the 40 half-bytes of a routing, low half first.
_PHOTODIODES = {
    "f1": (2, 32),
    "f2": (10, 25),
    "f3": (1, 31),
    "f4": (11, 26),
    "f5": (13, 19),
    "f6": (8, 29),
    "f7": (14, 20),
    "f8": (7, 28),
    "clear": (17, 35),
    "nir": (38,),
}
_ROUTING_BYTES = 20

_POWER_ON_SECONDS = 0.001
# The chip may first zero its converters, which takes about 15 ms.
_LONGEST_DELAY = 0.03
# The first look at the status is this much early. A shorter lead saves transfers.
_LEAD_SECONDS = 0.002
_POLL_SECONDS = 0.0001


class Counts(NamedTuple):
    """One measurement: the count of each routed channel."""

    counts: dict[str, int]
    clipped: bool


def routing(channels: tuple[str, ...]) -> bytes:
    """The table that joins each channel's photodiodes to the converter of its place."""
    halves = (n << 4 * half for n, name in enumerate(channels, 1) for half in _PHOTODIODES[name])
    return sum(halves).to_bytes(_ROUTING_BYTES, "little")


class Converters:
    """One chip's converters. A measurement is `route`, `start` and `finish`."""

    def __init__(self, i2c: I2C, address: int, chip: Chip, clock: Clock) -> None:
        self._i2c, self._address, self._chip, self._clock = i2c, address, chip, clock
        self.exposure: Exposure | None = None
        """What the chip is set to, if that is known."""
        self.abandons = False
        """Whether stopping is known to drop the cycle that is under way."""
        self.quickest = math.inf
        """The fewest seconds from a start to its result, at this exposure."""
        self._longest = self._idle_at = self._started = 0.0
        self._channels: tuple[str, ...] = ()

    def read(self, register: int, length: int = 1) -> bytes:
        return bytes(self._i2c.read_i2c_block_data(self._address, register, length))

    def set_up(self, exposure: Exposure) -> None:
        """Leave the chip idle, with this exposure."""
        self.exposure, self.quickest = None, math.inf
        self._stop()
        self._clock.sleep(_POWER_ON_SECONDS)
        self._write(_WTIME, _MARK)
        self._write(_CFG0, 0)  # The usual bank of registers, and no saving of power.
        self._write(_CFG6, _LOAD_FROM_RAM)
        self._write(_GAIN, self._chip.gains.index(exposure.gain))
        self._write(_ATIME, exposure.steps - 1)
        self._write(_ASTEP, *(self._chip.counts_per_step - 1).to_bytes(2, "little"))
        self.exposure, self._window = exposure, exposure.steps * self._chip.step_seconds

    def route(self, channels: tuple[str, ...]) -> None:
        """Join up to six channels to the idle converters."""
        self._clock.sleep(self._idle_at - self._clock.now())
        self._write(_ROUTING, *routing(channels))
        self._write(_ENABLE, _POWER | _LOAD)
        self._wait_for(_ENABLE, _LOAD, 0, _LONGEST_DELAY, "does not load its routing")
        self._channels = channels
        if self._is_ready():  # An old result. Reading it lowers the flag, if stopping has not.
            self.read(_RESULT, 13)
            if self._is_ready():
                raise ChipError("does not drop its last measurement")

    def start(self) -> float:
        """Begin to measure, and return the time of that."""
        self._longest = 1.2 * self._window + _LONGEST_DELAY
        self._write(_ENABLE, _POWER | _MEASURE)
        self._started = self._clock.now()
        return self._started

    def finish(self) -> Counts:
        """Wait for the result, and stop."""
        assert self.exposure
        usual = self.quickest if self.quickest < math.inf else 0.9 * self._window
        self._clock.sleep(self._started + usual - _LEAD_SECONDS - self._clock.now())
        patience = self._started + self._longest - self._clock.now()
        self._wait_for(_STATUS, _READY, _READY, patience, "does not finish its measurements")
        self.quickest = min(self.quickest, self._clock.now() - self._started)
        status, *counts = struct.unpack("<B6H", self.read(_RESULT, 13))
        self._stop()
        if (mark := self.read(_WTIME)[0]) != _MARK:
            raise ChipError(f"does not keep its settings: WTIME reads {mark:02X}, not {_MARK:02X}")
        is_full = max(counts) >= self._chip.least_clipped(self.exposure.steps)
        return Counts(
            dict(zip(self._channels, counts, strict=False)), is_full or bool(status & _SATURATED)
        )

    def measure(self, channels: tuple[str, ...]) -> Counts:
        """All three steps at once."""
        self.route(channels)
        self.start()
        return self.finish()

    def try_abandoning(self) -> None:
        """Settle `abandons`: stop a cycle at once, and see whether it gives a result."""
        self.route(())
        self.start()
        self._stop()
        self._clock.sleep(self._longest)
        self.abandons = not self._is_ready() and self.read(_WTIME)[0] == _MARK

    def power_down(self) -> None:
        self._write(_ENABLE, 0)

    def _stop(self) -> None:
        self._write(_ENABLE, _POWER)
        # Otherwise the next cycle has begun, and would pass for the one that is asked for.
        self._idle_at = self._clock.now() + (0 if self.abandons else self._longest)

    def _is_ready(self) -> bool:
        return bool(self.read(_STATUS)[0] & _READY)

    def _wait_for(self, register: int, mask: int, value: int, seconds: float, fault: str) -> None:
        deadline = self._clock.now() + seconds
        while True:
            is_late = self._clock.now() > deadline
            try:
                if self.read(register)[0] & mask == value:
                    return
            except OSError:  # A lost look harms no sample.
                if is_late:
                    raise
            if is_late:
                raise ChipError(fault)
            self._clock.sleep(_POLL_SECONDS)

    def _write(self, register: int, *values: int) -> None:
        self._i2c.write_i2c_block_data(self._address, register, list(values))
