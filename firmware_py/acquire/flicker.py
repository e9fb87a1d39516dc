"""Finding mains flicker in the light, and how much of it an integration lets through."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Sample, TimedSample

_HERTZ = np.array([100.0, 120.0])
HIGHEST_PEAK = 2.0
"""The peak over the mean of a lamp that goes fully dark between peaks."""
# A lamp that shows none may yet be joined by one that does, on either mains.
_ASSUMED_RIPPLE = 0.005
# With the room that every exposure leaves, a lamp that goes fully dark then just fits.
_ASSUMED_PEAK = 1.4
# A sample that lasts more periods of the ripple than this hides too much of it.
_LONGEST_TURNS = 0.8
# The mains and the timing of the chip's step are each good to a few parts in ten thousand.
_TIMING_DOUBT = 7e-4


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
        left = self.ripples * np.hypot(np.sin(turns) / turns, _TIMING_DOUBT)
        return np.sqrt((left**2).sum(axis=2).max(axis=1) / 2)


def can_see_flicker(step: float) -> bool:
    """Whether samples of `step` seconds are short enough for `fit_flicker`."""
    return step * _HERTZ.max() < _LONGEST_TURNS


def assume_flicker(step: float) -> Flicker:
    """What a sensor that cannot see it allows for."""
    return Flicker(_ASSUMED_PEAK, np.full(len(_HERTZ), _ASSUMED_RIPPLE), (step,))


def fit_flicker(samples: Sequence[Sample | TimedSample], step: float) -> Flicker:
    """Fit a ripple of each frequency to samples of the open frame that last one `step` each."""
    ripples = np.full(len(_HERTZ), _ASSUMED_RIPPLE)
    times = np.array([sample.began for sample in samples])
    counts = np.array([max(sample.counts) for sample in samples], np.float64)
    if counts.mean() < 1:
        return Flicker(1.0, ripples, (step,))
    light = counts / counts.mean()
    # One step is long enough to smooth the ripple a little.
    seen = np.sinc(_HERTZ * step)
    found = np.array([_amplitude(times, light, hertz) for hertz in _HERTZ]) / seen
    peak = 1 + (light.max() - 1) / seen.min()
    if found.max() <= _ASSUMED_RIPPLE:
        return Flicker(peak, ripples, (step,))
    return Flicker(peak, np.where(found == found.max(), found, 0), (step,))


def _amplitude(times: Doubles, light: Doubles, hertz: float) -> float:
    phases = 2 * np.pi * hertz * (times - times[0])
    basis = np.c_[np.cos(phases), np.sin(phases), np.ones_like(phases)]
    return float(np.hypot(*np.linalg.lstsq(basis, light)[0][:2]))
