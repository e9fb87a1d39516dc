"""The converter of an ADS1115 or ADS1015, started anew for each conversion.

Left to run freely, the chip would not say when a result is new, nor when it was taken. A single
shot has a known start. Each result is read during the next shot, so the converter is seldom idle.
A slower bus, or a host that is away, gets a longer shot.

A module whose ready bit is always set is taken for an ADS1115 at its nominal speed.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from firmware_py.hardware.buses import I2C
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.sensors.driver import ChipError
from firmware_py.hardware.sensors.transfer_time import TransferTime

RESULT, CONFIG = 0, 1
# In CONFIG. The first starts a conversion when it is written, and reads 1 when none is under way.
_START, _SINGLE_SHOT, _NO_COMPARATOR = 0x8000, 0x0100, 0x0003
_FIRST_INPUT = 4

# The nominal seconds of a conversion by the code of its rate, in rising order.
_ADS1115 = {7: 1 / 860, 6: 1 / 475, 5: 1 / 250, 4: 1 / 128, 3: 1 / 64, 2: 1 / 32, 1: 1 / 16}
_ADS1015 = {3: 1 / 920, 2: 1 / 490, 1: 1 / 250, 0: 1 / 128}
# The code by which each is timed. With the first, an ADS1015 is done sixteen times as soon.
_ADS1115_TIMED, _ADS1015_TIMED = 2, 0
# A conversion is timed so often, which gives its length to about a per cent.
_TIMINGS = 3
# Another program may have left a conversion running, at 8 a second.
_LONGEST_OLD_CONVERSION = 0.2
# From a start to the beginning of its conversion.
_WAKE_SECONDS = 25e-6
# The chip chooses its answer before the last two of a read's five bytes.
_ANSWER_SHARE = 0.4
# A conversion that lasts this share of the time to be covered will do. The next is twice as long.
_ENOUGH = 0.75
# The share by which a conversion's length may be off: by drift, and by the data sheet if untimed.
_TIMED_TOLERANCE, _UNTIMED_TOLERANCE = 0.02, 0.12
# A start is known well enough if it lies within so many seconds, a tenth of a period of flicker.
_WIDEST_START = 0.001
# A brown-out gives up to two results of 0. Light does not get there at once from so many counts.
_FAR_FROM_ZERO, _RESET_RESULTS = 64, 2
# How far each conversion moves the mean spacing. More follows a busy host, and less is steadier.
_SPACING_GAIN = 0.02


class Conversion(NamedTuple):
    """A conversion's window, and its signed result."""

    began: float
    seconds: float
    result: int


class Ads1115Converter:
    """Nothing here retries. A failed transfer raises OSError, and costs a conversion or two."""

    def __init__(self, i2c: I2C, address: int, pin: int, clock: Clock) -> None:
        """`pin` is the input, which is measured against ground."""
        self._i2c, self._address, self._pin, self._clock = i2c, address, pin, clock
        self._rates, self._range = _ADS1115, 1
        self._writes, self._reads = TransferTime(), TransferTime()
        self._pending: tuple[float, float] | None = None
        """The start and the length of the conversion whose result is wanted next."""
        self._idle_at = -math.inf
        """When the last conversion is over. A start that comes sooner is ignored."""
        self._slowness, self._tolerance = 1.0, _UNTIMED_TOLERANCE
        """The true length of a conversion over its nominal one, and how far that may be off."""
        self._suspect_zeros = _RESET_RESULTS
        self.spacing = 0.0
        """The mean time from one conversion to the next at the quickest rate, which is a step."""

    @property
    def is_ads1015(self) -> bool:
        return self._rates is _ADS1015

    @property
    def due(self) -> float:
        """When `step` may next be called. A start takes effect at the end of its transfer."""
        return self._idle_at - self._writes.seconds

    @property
    def step_seconds(self) -> float:
        """How long `step` takes."""
        return self._writes.seconds + self._reads.seconds

    @property
    def longest_seconds(self) -> float:
        """The length of its slowest conversion."""
        return max(self._rates.values()) * self._slowness

    def measure(self) -> None:
        """Find which of the two chips this is, and how long its conversions take."""
        self._rates = _ADS1115
        self._write_config(self._config(_ADS1115_TIMED))
        self._wait_until_idle()
        if (slowness := self._time_conversions(_ADS1115_TIMED)) < 0.5:
            self._rates = _ADS1015
            slowness = self._time_conversions(_ADS1015_TIMED)
        if slowness < math.inf:
            self._slowness, self._tolerance = slowness, _TIMED_TOLERANCE
        else:  # The ready bit of some modules is always set, so only waiting makes them idle.
            self._clock.sleep(_LONGEST_OLD_CONVERSION)
        self._idle_at = self._clock.now()
        self.spacing = self._quickest_seconds * (1 + self._tolerance)

    def restart(self, gain: float) -> None:
        """Drop the conversion under way. Gain 1 is the range of 4.096 V."""
        self._range, self._pending = 1 + round(math.log2(gain)), None

    def step(self, absence: float = 0.0) -> Conversion | None:
        """Start a conversion that covers about `absence`, and give the one before if sound."""
        earlier, self._pending, idle_at = self._pending, None, self._idle_at
        rate = self._rate_for(absence)
        seconds = self._rates[rate] * self._slowness
        before = self._clock.now()
        try:
            self._write_config(self._config(rate) | _START)
        finally:  # A write that fails may have started one all the same.
            latest = self._clock.now()
            self._idle_at = max(idle_at, latest + _WAKE_SECONDS + seconds * (1 + self._tolerance))
        # A host that was held up cannot tell whether that was before the transfer or after it.
        earliest = before + self._writes.seconds
        if earliest < idle_at - _WAKE_SECONDS:  # The bus has become quicker.
            return None
        if latest - earliest < _WIDEST_START:
            self._pending = ((earliest + latest) / 2 + _WAKE_SECONDS, seconds)
        result = self._read(RESULT)
        if not earlier or self._answered_by() > earliest + seconds * (1 - 2 * self._tolerance):
            return None
        if (spacing := earliest - earlier[0]) < 2.5 * self.spacing:
            spacing *= self._quickest_seconds / earlier[1]
            self.spacing += _SPACING_GAIN * (min(spacing, 1.2 * self.spacing) - self.spacing)
        if not result and self._suspect_zeros:
            self._suspect_zeros -= 1
            return None
        self._suspect_zeros = _RESET_RESULTS * (abs(result) > _FAR_FROM_ZERO)
        return Conversion(*earlier, result)

    @property
    def _quickest_seconds(self) -> float:
        return min(self._rates.values()) * self._slowness

    def _rate_for(self, absence: float) -> int:
        """The quickest that covers the host's absence, and the transfers, about two reads."""
        needed = _ENOUGH * max(absence, 2 * self._reads.seconds)
        enough = (code for code, seconds in self._rates.items() if seconds > needed)
        return next(enough, min(self._rates))

    def _config(self, rate: int) -> int:
        fields = (_FIRST_INPUT + self._pin) << 12 | self._range << 9 | rate << 5
        return fields | _SINGLE_SHOT | _NO_COMPARATOR

    def _answered_by(self) -> float:
        """The latest time at which the chip can have given what has just been read."""
        return self._clock.now() - _ANSWER_SHARE * self._reads.seconds

    def _time_conversions(self, rate: int) -> float:
        """The most that `_slowness` can be. Infinite if the chip is never seen to be busy."""
        soonest = math.inf
        for timing in range(_TIMINGS):
            before = self._clock.now()
            self._write_config(self._config(rate) | _START)
            began = before + self._writes.seconds
            if not self._is_idle():
                # Each timing looks at other moments.
                self._clock.sleep(timing / _TIMINGS * self._reads.seconds)
                self._wait_until_idle()
                soonest = min(soonest, self._answered_by() - began)
        return soonest / self._rates[rate]

    def _wait_until_idle(self) -> None:
        deadline = self._clock.now() + _LONGEST_OLD_CONVERSION
        while True:
            is_late = self._clock.now() > deadline
            with suppress(OSError):
                if self._is_idle():
                    return
            if is_late:
                raise ChipError("does not finish its measurements")

    def _is_idle(self) -> bool:
        """The chip has no ID, so a setting that reads back is the only sign of it."""
        found = self._read(CONFIG) & 0xFFFF
        if found & ~_START != self._written:
            raise ChipError(
                f"does not keep its settings, or is another chip: CONFIG reads 0x{found:04X}, "
                f"not 0x{self._written:04X}"
            )
        return bool(found & _START)

    def _write_config(self, config: int) -> None:
        self._written, before = config & ~_START, self._clock.now()
        self._i2c.write_i2c_block_data(self._address, CONFIG, list(config.to_bytes(2, "big")))
        self._writes.add(self._clock.now() - before)

    def _read(self, register: int) -> int:
        before = self._clock.now()
        data = self._i2c.read_i2c_block_data(self._address, register, 2)
        self._reads.add(self._clock.now() - before)
        return int.from_bytes(data, "big", signed=True)
