"""The exposure meter, the limits on a sensor's gain and integration, and warnings about the light.

One sample at the lowest gain bounds the light. A burst of the shortest samples then finds its
level, its peak and its ripple, from which each mode works out the exposure that suits it.
"""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.flicker import Flicker, can_see_flicker, find_flicker
from firmware_py.base.arrays import Doubles, Integers
from firmware_py.hardware.interfaces import Exposure, Sample, Sensor, TimedSample
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store.channels import sensor_views

# About one period of flicker, so that the level does not depend on its phase.
_TRIAL_SECONDS = 0.01
# The peak over the mean of a lamp that goes fully dark between peaks.
_HIGHEST_PEAK = 2.0
# Enough to find a ripple of half a per cent in good light, in a sixth of a second.
_BURST = 28
# Of the converter's range, at the flicker's peak. The rest is for a lamp that brightens.
_MOST_OF_RANGE = 0.78
# Real gains are up to a tenth off their names.
_GAIN_TOLERANCE = 1.1
# A frame that waits takes this long besides integrating, so a shorter sample would save little.
_OVERHEAD_SECONDS, _SHORTEST_SECONDS = 0.13, 0.075
# Rounding and shot noise, in counts.
_COUNT_NOISE = 0.6
# Patterns differ by about a thousandth of the open level, so less noise than this gains little.
_QUIET = 3.5e-4
# Fewer counts in the longest integration give noise that shows in a picture of the default size.
_TOO_FEW_COUNTS = 500
_TOO_MUCH_OF_RANGE = 0.85


class Light(NamedTuple):
    """The open frame's light on the brightest channel."""

    rate: float
    """Counts for each step at gain 1."""
    flicker: Flicker
    gains: tuple[float, ...]
    """Those that the config allows."""
    pictured: float = 1.0
    """The mean light of the picture's channels, as a share of this."""

    def exposure(self, sensor: Sensor, steps: int, headroom: float = 1) -> Exposure:
        """So many steps, at the highest gain that leaves room for `headroom` times the peak."""
        peak = headroom * self.flicker.peak * self.rate
        return Exposure(_highest_gain(sensor, self.gains, peak, steps), steps)

    def updated(self, opened: Sample | TimedSample, used: Exposure) -> "Light":
        """As a later sample of the open frame shows it. One that clipped hides some light."""
        return self._replace(rate=_most_rate(opened, used) * (1 + opened.clipped))


def meter_light(
    sensor: Sensor,
    settings: SensorSettings,
    sample: Callable[[Exposure, int], Sequence[Sample | TimedSample]],
) -> Light:
    """Measure the light. `sample` gives so many samples of the open frame with an exposure."""
    gains = sensor.gains if settings.gain == "auto" else (settings.gain,)
    trial = Exposure(gains[0], steps_in(sensor, _TRIAL_SECONDS))
    peak = _HIGHEST_PEAK * _most_rate(sample(trial, 1)[0], trial)
    quick = Exposure(_highest_gain(sensor, gains, peak, 1), 1)
    burst = sample(quick, _BURST if can_see_flicker(sensor.step_seconds) else 1)
    rate = max(fmean(max(each.counts) for each in burst), 0) / quick.gain
    view = sensor_views(settings)[0]
    own = [each.counts[: len(view.sensor_columns)] for each in burst]
    counts = np.mean(own, axis=0).clip(0) + 0.5  # Rounding cuts off half a count.
    pictured = float(counts[view.channels].mean() / counts.max())
    return Light(rate, find_flicker(burst, sensor.cycle_seconds(1)[0]), gains, pictured)


def fixed_steps(sensor: Sensor, settings: SensorSettings) -> int | None:
    """The integration that the config sets, if it sets one."""
    milliseconds = settings.integration_ms
    return None if milliseconds == "auto" else steps_in(sensor, milliseconds / 1000)


def count_noise(sensor: Sensor, exposure: Exposure) -> float:
    """The standard deviation of a sample in steady light, in counts."""
    return math.hypot(_COUNT_NOISE, sensor.dark_noise(exposure))


def is_too_bright(sensor: Sensor, exposure: Exposure, sample: Sample | TimedSample) -> bool:
    """Whether the sample clips, or nearly."""
    return sample.clipped or max(sample.counts) > _TOO_MUCH_OF_RANGE * sensor.full_scale(exposure)


def _most_rate(sample: Sample | TimedSample, exposure: Exposure) -> float:
    """Counts for each step at gain 1, with the count that rounding may have cut off."""
    return (max(*sample.counts, 0) + 1) / exposure.steps / exposure.gain


def steps_in(sensor: Sensor, seconds: float) -> int:
    """The integration that comes nearest to `seconds`."""
    return min(max(round(seconds / sensor.step_seconds), 1), sensor.most_steps)


def _highest_gain(sensor: Sensor, gains: Sequence[float], peak: float, steps: int) -> float:
    """The highest of `gains` that leaves room for `peak`, in counts for each step at gain 1."""
    needed = peak * steps * _GAIN_TOLERANCE / _MOST_OF_RANGE
    fitting = (gain for gain in gains if gain * needed < sensor.full_scale(Exposure(gain, steps)))
    return max(fitting, default=gains[0])


def most_counts(sensor: Sensor, gain: float) -> float:
    """The highest level that any integration at this gain should be given."""
    return _MOST_OF_RANGE * sensor.full_scale(Exposure(gain, sensor.most_steps))


def sample_noise(
    sensor: Sensor, flicker: Flicker, gain: float, rate: float, steps: Integers
) -> Doubles:
    """That of a settled sample of each of these lengths, as a share of the open frame's light."""
    counts = np.maximum(rate * gain * steps, 1)
    dark = sensor.dark_noise(Exposure(gain, 1)) * np.sqrt(steps)
    return np.hypot(flicker.noise(steps), np.hypot(_COUNT_NOISE, dark) / counts)


def waiting_steps(sensor: Sensor, flicker: Flicker, gain: float, rate: float) -> int:
    """The integration that buys the least noise for its time, in a frame that waits to settle.

    `rate` is in counts for each step at gain 1.
    """
    steps = np.arange(steps_in(sensor, _SHORTEST_SECONDS), sensor.most_steps + 1)
    counts = np.maximum(rate * gain * steps, 1)
    noise = sample_noise(sensor, flicker, gain, rate, steps)
    cost = (noise**2 + _QUIET**2) * (_OVERHEAD_SECONDS + steps * sensor.step_seconds)
    # Too much light for the converter itself is no better in a short time than in a long one.
    room = max(most_counts(sensor, gain), counts[0])
    return int(steps[np.where(counts <= room, cost, np.inf).argmin()])


def judge_exposure(
    sensor: Sensor, exposure: Exposure, sample: Sample | TimedSample, longest: int | None = None
) -> list[str]:
    """Warnings about the open frame's level. It is too dark if it would be in `longest` steps."""
    level, full = max(sample.counts), sensor.full_scale(exposure)
    if is_too_bright(sensor, exposure, sample):
        lower = 'Set sensor.gain = "auto"' if exposure.gain > sensor.gains[0] else "Dim the light"
        return [
            f"too bright: the open panel reads {level} of {full} counts, so readings may clip. "
            f"{lower}, or put a neutral filter over the sensor."
        ]
    longest = longest or exposure.steps
    noisiness = max(sensor.dark_noise(exposure._replace(steps=longest)) / _COUNT_NOISE, 1)
    most, needed = level * longest / exposure.steps, _TOO_FEW_COUNTS * noisiness
    if most < needed:
        more = "" if exposure.gain == sensor.gains[-1] else ', set sensor.gain = "auto"'
        return [
            f"too dark: the open panel reads only {most:.0f} of the {needed:.0f} counts that a "
            f"long sample needs, so the picture will be noisy. Add light{more}, "
            "or use a smaller --size."
        ]
    return []
