"""Allowing for the scene in a fit of the light.

A take is a run of samples that show one row. Its value is not known yet, so it counts as a random
effect that those samples share. A reference or a pair's sum then tells the light exactly, and a
lone pattern tells it only as well as its value is small.
"""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.robust_statistics import OUTLYING, local_spread


class TakeModel:
    """`numbers` change from one take to the next. `slopes` are each sample's share of its value."""

    def __init__(self, numbers: Integers, slopes: Doubles) -> None:
        is_first = np.diff(numbers, prepend=numbers[0] - 1) != 0
        self._firsts, self._own = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        self.slopes, self.count = slopes, len(self._firsts)

    def sums(self, series: Doubles) -> Doubles:
        """For each sample, the sum of the series over its take."""
        if self.count == len(series):
            return series
        return np.add.reduceat(series, self._firsts)[self._own]

    def means(self, series: Doubles) -> Doubles:
        return self.sums(series) / self.sums(np.ones(len(series)))

    def likely_variances(self, signal: Doubles) -> Doubles:
        """For each sample, the variance of values like its take's, judged by those about it."""
        energies = self.sums(self.slopes**2)[self._firsts]
        variances, is_pattern = np.zeros(self.count), energies > 0.01
        if is_pattern.any():
            values = (
                self.sums(self.slopes * signal)[self._firsts][is_pattern] / energies[is_pattern]
            )
            # A striped scene has a few huge values, which are no outliers.
            variances[is_pattern] = np.maximum(local_spread(values), abs(values) / OUTLYING) ** 2
        return variances[self._own]


class Whitening:
    """Turns residuals into white noise, given their own variances and those of the values."""

    def __init__(self, takes: TakeModel, variances: Doubles, value_variances: Doubles) -> None:
        self._takes, self._scales = takes, variances**-0.5
        self._direction = takes.slopes * self._scales * np.sqrt(value_variances)
        self._root = np.sqrt(1 + takes.sums(self._direction**2))

    def __call__(self, series: Doubles) -> Doubles:
        return self._without(series * self._scales, 1 / (self._root * (self._root + 1)))

    def unexplained(self, series: Doubles) -> Doubles:
        """The series less what the likeliest value of each take explains."""
        return self._without(series * self._scales, self._root**-2) / self._scales

    def _without(self, series: Doubles, gains: Doubles) -> Doubles:
        return series - gains * self._direction * self._takes.sums(self._direction * series)
