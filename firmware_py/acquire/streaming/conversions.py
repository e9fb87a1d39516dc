"""Streaming from a sensor that gives single conversions: how many of them make a sample.

The journal has every conversion. The picture is made from sums of `Exposure.steps`, which can be
short, and the capture watches the light through longer means.
"""

import math
from statistics import fmean

import numpy as np

from firmware_py.acquire.exposure import steps_in
from firmware_py.acquire.flicker import Flicker
from firmware_py.base.arrays import Integers
from firmware_py.hardware.interfaces import Sensor, TimedSample

# The seconds of a probe's samples, which show the glass's curve best when short, and of the means
# that watch the light, in which a change of pattern must not pass for a jump.
_PROBING_SECONDS, _WATCHING_SECONDS = (0.005, 0.03), (0.015, 0.032)
# The RMS share of flicker that is let into a probe's samples to keep them short, and into others.
_PROBING_FLICKER, _QUIET_FLICKER = 0.015, 0.003
# A frame holds between so many samples. More cost memory, and suffer more from a refresh that
# cannot be seen. The range leaves a choice of lengths that cancel flicker.
_SAMPLES_PER_PERIOD = 2.5, 4.5
# A capture of more frames than this has fewer, so that 256x256 is unmixed in 200 MB.
_MANY_FRAMES, _FEWER_PER_PERIOD = 6000, (1.4, 2.0)
# The slow conversion during a frame lasts up to so many times as long as sending it. Its length
# cannot be chosen to cancel flicker, so above this ripple the pace does not count on it.
_SLOW_CONVERSION, _STRONG_RIPPLE = 1.5, 0.1
# A mean whose noise is this share of the open frame's level sets off no false alarm.
_WATCHING_NOISE = 0.005


def probing_steps(sensor: Sensor, flicker: Flicker, fewest: int) -> int:
    """The steps of a probe's samples. Dim light needs at least `fewest`."""
    return flicker.shortest_quiet(_steps(sensor, _PROBING_SECONDS, fewest), _PROBING_FLICKER)


def watching_steps(sensor: Sensor, flicker: Flicker, noise: float = 0, period: float = 0) -> int:
    """The steps of a mean. `noise` is one conversion's, as a share of the open frame's level."""
    fewest = min(math.ceil((noise / _WATCHING_NOISE) ** 2), steps_in(sensor, period / 2))
    return flicker.shortest_quiet(_steps(sensor, _WATCHING_SECONDS, fewest), _QUIET_FLICKER)


def pattern_steps(sensor: Sensor, flicker: Flicker, period: float, frames: float) -> int:
    """The steps of a pattern's samples, in a capture of so many frames."""
    counts = _SAMPLES_PER_PERIOD if frames < _MANY_FRAMES else _FEWER_PER_PERIOD
    most, fewest = (steps_in(sensor, period / count) for count in counts)
    return flicker.shortest_quiet(np.arange(fewest, most + 1), _QUIET_FLICKER)


def blind_seconds(sensor: Sensor, flicker: Flicker, busy: float) -> float:
    """The part of each frame period that gives no useful sample, if sending takes `busy`."""
    if not sensor.integrates and flicker.ripples.max() > _STRONG_RIPPLE:
        return _SLOW_CONVERSION * busy
    return max(busy - sensor.unattended_seconds, 0)


def mean_of(conversions: list[TimedSample]) -> TimedSample:
    """One sample from several of one sensor, each counted by its length."""
    sensors, times, lengths, counts, clipped = zip(*conversions, strict=True)
    means = tuple(round(fmean(each, lengths)) for each in zip(*counts, strict=True))
    seconds = times[-1] + lengths[-1] - times[0]
    return TimedSample(sensors[0], times[0], seconds, means, any(clipped))


def _steps(sensor: Sensor, seconds: tuple[float, float], fewest: int) -> Integers:
    shortest, longest = (steps_in(sensor, each) for each in seconds)
    return np.arange(longest - shortest + 1) + max(shortest, fewest)
