"""A photodiode's amplifier: its output in the dark, and which way light moves that."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles

# An amplifier on 3.3 V is taken to clip beyond these volts, in the direction that light moves it.
_HIGHEST, _LOWEST = 3.2, 0.02
# A level is at rest if it moves by under this share of the step from one reading to the next.
_AT_REST = 0.01
# So many standard deviations show a change, and so many readings of 0.1 s are waited for one.
_SURE, _MOST_READINGS = 5, 20

_RIPPLE_HERTZ = np.array([100, 120, 200, 240])
# In fewer seconds or conversions than these, the ripples cannot be told from the level.
_RIPPLE_SECONDS, _RIPPLE_CONVERSIONS = 0.045, 25


class Level(NamedTuple):
    """A steady signal, from many conversions of it."""

    mean: float
    noise: float
    """The standard deviation of one conversion."""
    conversions: int

    @classmethod
    def of(cls, times: Doubles, values: Doubles) -> "Level":
        """Mains ripple is fitted and left out, since a late host leaves gaps that let it in."""
        basis = np.ones((len(times), 1))
        if np.ptp(times) > _RIPPLE_SECONDS and len(times) > _RIPPLE_CONVERSIONS:
            phases = 2 * np.pi * np.outer(times - times[0], _RIPPLE_HERTZ)
            basis = np.c_[basis, np.cos(phases), np.sin(phases)]
        fit = np.linalg.lstsq(basis, values)[0]
        return cls(float(fit[0]), float(np.std(values - basis @ fit)), len(times))


class Amplifier(NamedTuple):
    """In volts. Until it is measured, its output is taken to rise from 0."""

    zero: float = 0.0
    """The output behind the closed panel."""
    sign: int = 1
    noise: float = 0.0
    """Of one conversion there."""

    def room(self, top: float) -> float:
        """How far light can move the output, for a converter that reads up to `top`."""
        if self.sign > 0:
            return max(min(top, _HIGHEST) - self.zero, 0)
        return max(self.zero - _LOWEST, 0) if self.zero < 0.97 * top else 0.0


def measure_amplifier(read: Callable[[], Level], show: Callable[[bool], None]) -> Amplifier | None:
    """Open and close the panel with `show`, and `read` volts. None if they do not change.

    Slow glass takes many readings to move, so none counts until the next agrees with it.
    """
    show(False)
    start = read()
    # The noise of the difference of two readings.
    uncertainty = _SURE * max(start.noise, 1e-6) * math.sqrt(2 / start.conversions)

    def at_rest(origin: Level) -> Level:
        level = read()
        for _ in range(_MOST_READINGS):
            before, level = level, read()
            step = abs(level.mean - origin.mean)
            if step > uncertainty and abs(level.mean - before.mean) < _AT_REST * step + uncertainty:
                break
        return level

    show(True)
    opened = at_rest(start)
    show(False)
    closed = at_rest(opened)
    if abs(opened.mean - closed.mean) < uncertainty:
        return None
    return Amplifier(closed.mean, 1 if opened.mean > closed.mean else -1, closed.noise)
