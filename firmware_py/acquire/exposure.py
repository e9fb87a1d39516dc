"""What limits a sensor's gain and integration time, and warnings about the light that it gets."""

from collections.abc import Sequence

import numpy as np

from firmware_py.acquire.flicker import Flicker
from firmware_py.hardware.interfaces import Exposure, Sample, Sensor, TimedSample

MOST_OF_RANGE = 0.78
"""Of the converter's range, at the flicker's peak. The rest is for a lamp that brightens."""
# Real gains are up to a tenth off their names.
_GAIN_DOUBT = 1.1
# A frame that waits takes this long besides integrating, so a shorter sample would save little.
_OVERHEAD_SECONDS, _SHORTEST_SECONDS = 0.13, 0.075
# Rounding and shot noise, in counts.
_COUNT_NOISE = 0.6
# Patterns differ by about a thousandth of the open level, so less noise than this gains little.
_QUIET = 3.5e-4
# Fewer counts in the longest integration give noise that shows in a picture of the default size.
_TOO_FEW_COUNTS = 500
_TOO_MUCH_OF_RANGE = 0.85


def steps_in(sensor: Sensor, seconds: float) -> int:
    """The integration that comes nearest to `seconds`."""
    return min(max(round(seconds / sensor.step_seconds), 1), sensor.most_steps)


def highest_gain(sensor: Sensor, gains: Sequence[float], peak: float, steps: int) -> float:
    """The highest of `gains` that leaves room for `peak`, in counts for each step at gain 1."""
    needed = peak * steps * _GAIN_DOUBT / MOST_OF_RANGE
    fitting = (gain for gain in gains if gain * needed < sensor.full_scale(Exposure(gain, steps)))
    return max(fitting, default=gains[0])


def most_counts(sensor: Sensor, gain: float) -> float:
    """The highest level that any integration at this gain should be given."""
    return MOST_OF_RANGE * sensor.full_scale(Exposure(gain, sensor.most_steps))


def waiting_steps(sensor: Sensor, flicker: Flicker, gain: float, rate: float) -> int:
    """The integration that buys the least noise for its time, in a frame that waits to settle.

    `rate` is in counts for each step at gain 1.
    """
    steps = np.arange(steps_in(sensor, _SHORTEST_SECONDS), sensor.most_steps + 1)
    counts = np.maximum(rate * gain * steps, 1)
    dark = sensor.dark_noise(Exposure(gain, 1)) * np.sqrt(steps)
    noise = np.hypot(flicker.noise(steps), np.hypot(_COUNT_NOISE, dark) / counts)
    cost = (noise**2 + _QUIET**2) * (_OVERHEAD_SECONDS + steps * sensor.step_seconds)
    # Too much light for the converter itself is no better in a short time than in a long one.
    room = max(most_counts(sensor, gain), counts[0])
    return int(steps[np.where(counts <= room, cost, np.inf).argmin()])


def judge_exposure(
    sensor: Sensor, exposure: Exposure, sample: Sample | TimedSample, longest: int | None = None
) -> list[str]:
    """Warnings about the open frame's level. It is too dark if it would be in `longest` steps."""
    level, full = max(sample.counts), sensor.full_scale(exposure)
    if sample.clipped or level > _TOO_MUCH_OF_RANGE * full:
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
