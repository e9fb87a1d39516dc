"""Fitting a chip's own clock to the host's, from ticks that are only seen by polling.

Polling shows that a tick fell between two moments. This is a Kalman filter on the time of a tick
and the period, which takes each such bracket as a truncation of its prediction. A stall only
widens a bracket, and a wide bracket says little, so stalls need no rule of their own.
"""

import math

# How far the rate wanders in one second, as a share. More follows a warming chip sooner, and less
# gives smoother times. A judgement: it lags a steady change of 1e-5 a second by about 0.01 ms.
_RATE_WANDER = 3e-5
# The error in the ends of a bracket, in seconds: a few bits on an I2C bus at 100 kHz.
_BRACKET_ERROR = 30e-6
# So many standard deviations count as certain.
_SURE = 4.0


class ClockFit:
    """When each numbered tick of a nearly steady clock falls. Times are the host's, in seconds."""

    def __init__(self, earliest: float, latest: float, period: float, deviation: float) -> None:
        """Tick 0 fell between two times. `deviation` is the standard deviation of `period`."""
        self.period = period
        self._tick, self._time = 0, (earliest + latest) / 2
        self._time_variance = (latest - earliest) ** 2 / 12 + _BRACKET_ERROR**2
        self._covariance, self._period_variance = 0.0, deviation**2

    @property
    def period_deviation(self) -> float:
        """The standard deviation of `period`."""
        return math.sqrt(self._period_variance)

    def time(self, tick: int) -> float:
        return self._time + (tick - self._tick) * self.period

    def deviation(self, tick: int) -> float:
        """The standard deviation of `time`."""
        return math.sqrt(self._variances(tick)[0])

    def uncertainty(self, tick: int) -> float:
        """The most by which `time` can be off."""
        return _SURE * self.deviation(tick)

    def last_tick(self, moment: float) -> int:
        """The last tick that is expected to have fallen by `moment`."""
        return self._tick + math.floor((moment - self._time) / self.period)

    def last_ticks(self, earliest: float, latest: float) -> tuple[int, int]:
        """The last tick that surely fell by `earliest`, and the last that may have by `latest`."""
        uncertainty = self.uncertainty(self.last_tick(latest + self.period / 2))
        return self.last_tick(earliest - uncertainty), self.last_tick(latest + uncertainty)

    def observe(self, tick: int, earliest: float, latest: float) -> None:
        """Learn that a tick fell between two times, of which the first may be -inf."""
        expected = self.time(tick)
        variance, covariance, period_variance = self._variances(tick)
        miss = max(earliest - expected, expected - latest, 0)
        if miss > _SURE * math.sqrt(variance + _BRACKET_ERROR**2):
            # The clock has jumped or changed its rate, and later ticks must tell which.
            variance += miss**2
            period_variance += (miss / max(tick - self._tick, 1)) ** 2
        scale = math.sqrt(variance + _BRACKET_ERROR**2)
        shift, left = _truncated_normal((earliest - expected) / scale, (latest - expected) / scale)
        time_gain, period_gain = variance / scale, covariance / scale
        self._tick, self._time = tick, expected + time_gain * shift
        self.period += period_gain * shift
        self._time_variance = variance - (1 - left) * time_gain**2
        self._covariance = covariance - (1 - left) * time_gain * period_gain
        self._period_variance = period_variance - (1 - left) * period_gain**2

    def _variances(self, tick: int) -> tuple[float, float, float]:
        """The variance of a tick's time, its covariance with the period, and the period's."""
        ticks = tick - self._tick
        wander = (_RATE_WANDER * self.period) ** 2 * abs(ticks) * self.period
        carried = ticks * (2 * self._covariance + ticks * self._period_variance)
        return (
            self._time_variance + carried + wander * ticks**2 / 3,
            self._covariance + ticks * self._period_variance + wander * ticks / 2,
            self._period_variance + wander,
        )


def _truncated_normal(low: float, high: float) -> tuple[float, float]:
    """The mean and the variance of a standard normal variable that lies between two bounds."""
    low, high = max(low, -2 * _SURE), min(high, 2 * _SURE)
    if high - low < 0.01:
        return (low + high) / 2, 0.0
    mass = (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2
    at_low, at_high = (math.exp(-(x**2) / 2) / math.sqrt(math.tau) / mass for x in (low, high))
    mean = at_low - at_high
    return mean, 1 + low * at_low - high * at_high - mean**2
