"""How a liquid crystal cell follows its drive, and what a sample of it therefore sees.

A cell's openness runs from 0 to 1. After each switch it follows the curve of a whole step, from the
point at which that curve has the cell's present openness. Times are in seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers

# The slow part of a step is this many times slower than the rest. A fit cannot tell its speed from
# its share, so the speed is fixed.
_TAIL_SLOWNESS = 4.0
# A curve is tabulated at these multiples of its length, closely where it bends.
_TABLE = np.linspace(0, 1, 400) ** 2


class Curve(NamedTuple):
    """A step in one direction: a rounded start, an exponential, and a slower tail."""

    constant: float
    """The exponential's time constant."""
    rounding: float
    """How long the start is rounded for, which makes the S."""
    tail: float
    """The share of the step that is slow."""

    def remaining(self, seconds: Doubles) -> Doubles:
        """The share of the step that is still to go."""
        progress = (np.hypot(seconds, self.rounding) - self.rounding) / self.constant
        return (1 - self.tail) * np.exp(-progress) + self.tail * np.exp(-progress / _TAIL_SLOWNESS)

    def table(self) -> tuple[Doubles, Doubles]:
        """Times until next to nothing remains, and what remains at each."""
        length = 12 * _TAIL_SLOWNESS * self.constant
        times = _TABLE * np.sqrt(length * (length + 2 * self.rounding))
        return times, self.remaining(times)

    def seconds_to(self, share: float) -> float:
        """The time until only `share` of the step remains."""
        times, remaining = self.table()
        return float(np.interp(-share, -remaining, times))


@dataclass(frozen=True)
class Response:
    """A panel's step response."""

    delay: float
    """From the time that the driver gives for a row until that row begins to move."""
    fall: Curve
    rise: Curve

    def seconds_to(self, share: float) -> float:
        """The time, with the delay, until only `share` remains of a step either way."""
        return self.delay + max(self.fall.seconds_to(share), self.rise.seconds_to(share))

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
        return total / length

    @cached_property
    def _tables(self) -> tuple[Doubles, Doubles, Doubles, float]:
        """Times, the share done (plus 2 for the rise), the area left, and the rise's start."""
        curves = [curve.table() for curve in (self.fall, self.rise)]
        apart = 4 * max(times[-1] for times, _ in curves)
        columns = []
        for drive, (times, remaining) in enumerate(curves):
            times, remaining = np.r_[times, apart / 2], np.r_[remaining[:-1], 1e-12, 0]
            areas = np.r_[0, np.cumsum(np.diff(times) * (remaining[1:] + remaining[:-1]) / 2)]
            columns.append([times + drive * apart, 1 - remaining + 2 * drive, areas])
        times, done, areas = np.concatenate(columns, axis=1)
        return times, done, areas, apart
