"""How a liquid crystal cell follows its drive, and what a sample of it therefore sees.

A cell's openness runs from 0 to 1. After each switch it follows the curve of a whole step, from the
point at which that curve has the cell's present openness. A small share of it, the tail, follows
the drive through a slow first-order lag instead, and so remembers frames that the rest has left.
Times are in seconds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers

# A curve is tabulated at these multiples of its length, closely where it bends.
_TABLE = np.linspace(0, 1, 400) ** 2
_NOTHING = 1e-6


class Curve(NamedTuple):
    """A step in one direction: a rounded start, and then an exponential."""

    constant: float
    """The exponential's time constant."""
    rounding: float
    """How long the start is rounded for, which makes the S."""

    def remaining(self, seconds: Doubles) -> Doubles:
        """The share of the step that is still to go."""
        return np.exp((self.rounding - np.hypot(seconds, self.rounding)) / self.constant)

    def seconds_to(self, share: float) -> float:
        """The time until only `share` of the step remains."""
        length = -math.log(share) * self.constant
        return math.sqrt(length * (length + 2 * self.rounding))


@dataclass(frozen=True)
class Response:
    """A panel's step response."""

    delay: float
    """From the time that the driver gives for a row until that row begins to move."""
    fall: Curve
    rise: Curve
    tail: float = 0.0
    """The share of a step that is slow."""
    tail_constant: float = 0.05

    def seconds_to(self, share: float) -> float:
        """The time, with the delay, until only `share` remains of a step either way."""
        return self.delay + max(self.step_seconds(curve, share) for curve in (self.fall, self.rise))

    def step_seconds(self, curve: Curve, share: float) -> float:
        """The time, after the delay, until only `share` remains of a step along `curve`."""
        slow = Curve(self.tail_constant, 0)
        times = _TABLE * max(each.seconds_to(share) for each in (curve, slow))
        remaining = (1 - self.tail) * curve.remaining(times) + self.tail * slow.remaining(times)
        return float(np.interp(-share, -remaining, times))

    def mean_openness(
        self, drives: Sequence[Integers], switches: Doubles, windows: Doubles, speeds: Doubles
    ) -> Doubles:
        """A cell's mean openness in each sample, whose axis comes last.

        The cell has rested at `drives[0]`, and takes each later drive (0 or 1) at its row of
        `switches`, counted from the sample's start. Drives broadcast, so one call can follow many
        histories. `windows` are the samples' lengths, and `speeds` scale the crystal's.
        """
        times, done, areas, apart = self._tables
        starts, length = (switches + self.delay) * speeds, windows * speeds
        ends = np.concatenate([starts[1:], np.maximum(starts[-1:], length)])
        openness = drives[0].astype(np.float64)
        total = openness * starts[0].clip(0, length)
        for drive, start, end in zip(drives[1:], starts, ends, strict=True):
            # Both curves lie in one table, the rise after the fall.
            direction, last = 2 * drive - 1, apart * (drive + 0.5)
            age = np.interp(1 - abs(drive - openness) + 2 * drive, done, times) - start
            since, until = start.clip(0, length), end.clip(0, length)
            before, after = (
                np.interp((age + moment).clip(apart * drive, last), times, areas)
                for moment in (since, until)
            )
            total = total + drive * (until - since) - direction * (after - before)
            left = 1 + 2 * drive - np.interp(np.minimum(age + end, last), times, done)
            openness = drive - direction * left
        return (
            (1 - self.tail) * total + self.tail * self._tail_area(drives, starts, length)
        ) / length

    def _tail_area(self, drives: Sequence[Integers], starts: Doubles, length: Doubles) -> Doubles:
        """The integral of the tail over each sample. It is linear, so its steps add up."""
        total = drives[0] * length
        for before, drive, start in zip(drives, drives[1:], starts, strict=False):
            ages = np.maximum([-start, length - start], 0)
            since, until = ages + self.tail_constant * np.exp(-ages / self.tail_constant)
            total = total + (drive - before) * (until - since)
        return total

    @cached_property
    def _tables(self) -> tuple[Doubles, Doubles, Doubles, float]:
        """Times, the share done (plus 2 for the rise), the area left, and the rise's start."""
        curves = self.fall, self.rise
        apart = 4 * max(curve.seconds_to(_NOTHING) for curve in curves)
        columns = []
        for drive, curve in enumerate(curves):
            times = _TABLE * curve.seconds_to(_NOTHING)
            remaining = curve.remaining(times)
            times, remaining = np.r_[times, apart / 2], np.r_[remaining[:-1], 1e-12, 0]
            areas = np.r_[0, np.cumsum(np.diff(times) * (remaining[1:] + remaining[:-1]) / 2)]
            columns.append([times + drive * apart, 1 - remaining + 2 * drive, areas])
        times, done, areas = np.concatenate(columns, axis=1)
        return times, done, areas, apart
