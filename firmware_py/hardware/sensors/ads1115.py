"""The driver of a photodiode and its amplifier on an ADS1115. A step is one conversion."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure, Sample, TimedSample
from firmware_py.hardware.sensors.ads1115_converter import Ads1115Converter, Conversion
from firmware_py.hardware.sensors.amplifier import Amplifier, Level, measure_amplifier
from firmware_py.hardware.sensors.driver import ChipError, Driver

# At gain 1. An ADS1015's results have the same scale, in multiples of 16, and so end lower.
_VOLTS_PER_COUNT, _TOP_COUNT, _ADS1015_COUNTS = 4.096 / 32768, 32752, 16
# The conversions that find a range for the amplifier's level, and those that then read it.
_RANGING_STEPS, _LEVEL_STEPS = 8, 64
# A sample fails when so many conversions in a row are lost.
_MOST_LOST = 8


class Ads1115Sensor(Driver):
    """Counts are those above the closed panel's, and rise with the light, after `find_zero`."""

    def cycle_seconds(self, steps: int) -> tuple[float, float]:
        return steps * self._converter.spacing, steps * self._converter.spacing

    def full_scale(self, exposure: Exposure) -> int:
        volts = _VOLTS_PER_COUNT / exposure.gain
        return int(self._amplifier.room(_TOP_COUNT * volts) / volts) * exposure.steps

    def dark_noise(self, exposure: Exposure) -> float:
        counts = self._amplifier.noise * exposure.gain / _VOLTS_PER_COUNT
        least = _ADS1015_COUNTS / math.sqrt(12) if self._converter.is_ads1015 else 1.0
        return max(counts, least) * math.sqrt(exposure.steps)

    def find_zero(self, show: Callable[[bool], None]) -> None:
        self._end_run()
        if not (amplifier := measure_amplifier(self._read_volts, show)):
            raise HardwareError(
                f"the {self._chip.name} at {self._place} reads the same with the panel open and "
                f"closed. Check that the amplifier has power and is on A{self._settings.input} "
                "(sensor.input), that the photodiode is uncovered and the scene lit, and the "
                "panel's wiring. In bright light the amplifier may be at its limit."
            )
        self._amplifier = amplifier

    @property
    def unattended_seconds(self) -> float:
        return self._converter.longest_seconds

    def leave(self, seconds: float) -> Iterator[TimedSample]:
        # A conversion that is still under way would keep the slow one from starting.
        if self._run and self.due < self._clock.now() + self._converter.spacing:
            self._clock.sleep(self.due - self._clock.now())
            self._absence = seconds
            if sample := self.poll():
                yield sample

    def _open(self) -> None:
        address, pin = self._settings.i2c_address, self._settings.input
        self._converter = Ads1115Converter(self._i2c, address, pin, self._clock)
        self._amplifier, self._absence = Amplifier(), 0.0
        self._retrying(self._converter.measure)

    def _set_up(self) -> None:
        """Each start of a conversion carries the settings."""

    def _forget(self) -> None:
        """The same goes for a chip that has lost them."""

    def _power_down(self) -> None:
        """It sleeps after each conversion."""

    def _new_sample(self, not_before: float) -> "_Sum":
        return _Sum(self, not_before)

    def _new_run(self) -> "_Conversions":
        self._converter.restart(self._exposure.gain)
        return _Conversions(self)

    def _counts(self, result: float) -> int:
        """A result as the count of a whole sample."""
        (gain, steps), (zero, sign, _) = self._exposure, self._amplifier
        return round(sign * steps * (result - zero * gain / _VOLTS_PER_COUNT))

    def _is_clipped(self, result: float) -> bool:
        full = self.full_scale(self._exposure)
        return result >= _TOP_COUNT or self._counts(result) >= full

    def _convert(self, exposure: Exposure) -> list[Conversion]:
        """One conversion for each step. A few that are lost on the way are made up for."""
        converter, lost = self._converter, 0
        conversions: list[Conversion] = []
        converter.restart(exposure.gain)
        while len(conversions) < exposure.steps:
            self._clock.sleep(converter.due - self._clock.now())
            lost += 1
            try:
                if self._port:
                    self._port.select()
                if conversion := converter.step():
                    conversions.append(conversion)
                    lost = 0
            except OSError:
                if lost > _MOST_LOST / 2:
                    raise
            if lost > _MOST_LOST:
                raise ChipError("cannot be read in time")
        return conversions

    def _read_volts(self) -> Level:
        """The amplifier's output, in the narrowest range that holds it."""
        rough = self._retrying(lambda: self._convert(Exposure(1, _RANGING_STEPS)))
        peak = max(abs(each.result) for each in rough)
        gain = max((each for each in self.gains if each * peak < 0.95 * _TOP_COUNT), default=1)
        conversions = self._retrying(lambda: self._convert(Exposure(gain, _LEVEL_STEPS)))
        times, lengths, results = np.transpose(conversions)
        return Level.of(times + lengths / 2, results * _VOLTS_PER_COUNT / gain)


class _Sum:
    """A single sample. The host makes each conversion, so all the work is in `collect`."""

    def __init__(self, sensor: Ads1115Sensor, not_before: float) -> None:
        self._sensor, self._not_before = sensor, not_before

    def arm(self) -> None:
        """There is nothing to prepare."""

    def begin(self) -> None:
        clock = self._sensor._clock
        clock.sleep(self._not_before - clock.now())

    def collect(self) -> Sample:
        sensor = self._sensor
        times, lengths, results = np.transpose(sensor._convert(sensor._exposure))
        clipped = any(sensor._is_clipped(each) for each in (results.min(), results.max()))
        level = Level.of(times + lengths / 2, results)
        return Sample((sensor._counts(level.mean),), clipped, float(times[0]))


class _Conversions:
    """A stream of single conversions."""

    def __init__(self, sensor: Ads1115Sensor) -> None:
        self._sensor, self._converter = sensor, sensor._converter

    @property
    def due(self) -> float:
        return self._converter.due

    @property
    def seconds_to_sample(self) -> float:
        # Selecting a port is two bytes more than these nine.
        return self._converter.step_seconds * (1.25 if self._sensor._port else 1)

    def is_urgent(self, moment: float) -> bool:
        return False  # A result waits until it is read.

    def poll(self) -> TimedSample | None:
        sensor = self._sensor
        absence, sensor._absence = sensor._absence, 0.0
        if not (conversion := self._converter.step(absence)):
            return None
        began, seconds, result = conversion
        counts, clipped = (sensor._counts(result),), sensor._is_clipped(result)
        return TimedSample(sensor._number, began, seconds, counts, clipped)
