"""Finding mains flicker in the light, and how much of it an integration lets through."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Sample, TimedSample

_HERTZ = np.array([100.0, 120.0])
RIPPLE_SECONDS = 1 / float(_HERTZ.min())
"""The longest period of a ripple."""
# A lamp that shows none may yet be joined by one that does, on either mains.
_ASSUMED_RIPPLE = 0.005
# With the room that every exposure leaves, a lamp that goes fully dark then just fits.
_ASSUMED_PEAK = 1.4
# A sample that lasts more periods of the ripple than this hides too much of it.
_LONGEST_TURNS = 0.8
# The mains and the timing of the chip's step are each good to a few parts in ten thousand.
_TIMING_TOLERANCE = 7e-4


class Flicker(NamedTuple):
    """The ripple in the light, and the true step of each sensor in seconds."""

    peak: float
    """The highest light over the mean."""
    ripples: Doubles
    """The amplitude at 100 Hz and at 120 Hz, as a share of the mean."""
    step_seconds: tuple[float, ...]

    @property
    def is_found(self) -> bool:
        """Whether the ripple was measured, and is not just assumed."""
        return bool(self.ripples.max() > _ASSUMED_RIPPLE)

    def noise(self, steps: NDArray[np.int64]) -> Doubles:
        """What is left in integrations of these lengths, as an RMS share of the level."""
        turns = np.pi * np.multiply.outer(np.outer(steps, self.step_seconds), _HERTZ)
        left = self.ripples * np.hypot(np.sin(turns) / turns, _TIMING_TOLERANCE)
        return np.sqrt((left**2).sum(axis=2).max(axis=1) / 2)

    def shortest_quiet(self, steps: NDArray[np.int64], allowed: float) -> int:
        """The first of these lengths whose noise is `allowed`, or else the quietest."""
        noise = self.noise(steps)
        return int(steps[np.argmax(noise <= max(noise.min(), allowed))])


def can_see_flicker(step: float) -> bool:
    """Whether samples of `step` seconds are short enough to show the ripple."""
    return step * _HERTZ.max() < _LONGEST_TURNS


def dither_seconds(number: int, seconds: float) -> float:
    """Pauses of up to `seconds`, which the golden ratio keeps from locking to any period."""
    return number * 0.618 % 1 * seconds


def ripple_basis(times: Doubles) -> Doubles:
    """(times, 2, frequencies): the cosine and the sine of the ripple on each mains."""
    phases = 2 * np.pi * np.outer(times - times[0], _HERTZ)
    return np.stack([np.cos(phases), np.sin(phases)], axis=1)


def find_flicker(samples: Sequence[Sample | TimedSample], step: float) -> Flicker:
    """The flicker in samples of the open frame that last one `step` each, or that to allow for."""
    assumed = Flicker(_ASSUMED_PEAK, np.full(len(_HERTZ), _ASSUMED_RIPPLE), (step,))
    counts = np.array([max(sample.counts) for sample in samples], np.float64)
    if not can_see_flicker(step) or counts.mean() < 1:
        return assumed
    light, basis = counts / counts.mean(), ripple_basis(np.array([each.began for each in samples]))
    fits = (np.linalg.lstsq(np.c_[waves.T, np.ones(len(light))], light)[0] for waves in basis.T)
    # One step is long enough to smooth the ripple a little.
    seen = np.sinc(_HERTZ * step)
    found = np.array([np.hypot(*fit[:2]) for fit in fits]) / seen
    is_found = found.max() > _ASSUMED_RIPPLE
    ripples = np.where(found == found.max(), found, 0) if is_found else assumed.ripples
    return Flicker(1 + (light.max() - 1) / seen.min(), ripples, (step,))
