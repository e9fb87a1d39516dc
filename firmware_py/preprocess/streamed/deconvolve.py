"""Undoing the mixing of patterns in the samples, by weighted least squares."""

from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.lag import Lag
from firmware_py.patterns.plan import Plan
from kernels.arrays import Floats, aligned_zeros

# Conjugate gradients stop when a step gains less than this share of the noise's own energy.
_CLOSE_ENOUGH, _MOST_STEPS = 2e-4, 80


class Deconvolution:
    """Finds the change to a picture that explains what the samples have left over.

    The unknowns are the values of all rows of the set. Each has an expected size, which decides
    where the samples cannot: for rows that were not shown, and mixtures that the lag averages away.
    """

    def __init__(self, plan: Plan, lag: Lag) -> None:
        self._lag, self._rows = lag, replace(plan, rows=np.arange(plan.row_count)).operator()
        self._picture, self._samples = aligned_zeros(plan.unknowns), aligned_zeros(lag.count)
        # All rows together are a tight frame, whose transpose is its inverse times this.
        self._redundancy = plan.row_count / plan.unknowns

    def samples_of(self, picture: Floats) -> Doubles:
        """What the samples of a flat picture would be."""
        self._lag.forward(picture, self._samples)
        return self._samples.astype(np.float64) * self._lag.gain

    def values_of(self, picture: Floats) -> Doubles:
        """The value of every row of the set."""
        self._rows.forward(picture, values := aligned_zeros(self._rows.count))
        return values.astype(np.float64) * self._rows.gain

    def solve(self, residuals: Doubles, weights: Doubles, priors: Doubles, seen: Doubles) -> Floats:
        """The flat change to the picture.

        `weights` are the samples' inverse variances. For each row, `priors` has the deviation
        of its change and `seen` the inverse variance that its own frames give it.
        """
        regularisation = priors**-2.0
        scales = 1 / (regularisation + seen)
        change, gradient = np.zeros(len(priors)), self._transposed(weights * residuals)
        direction, slope = scales * gradient, gradient @ (scales * gradient)
        for _ in range(_MOST_STEPS):
            if slope < _CLOSE_ENOUGH * len(residuals):
                break
            samples = self.samples_of(self._picture_of(direction))
            curved = self._transposed(weights * samples) + regularisation * direction
            length = slope / (direction @ curved)
            change += length * direction
            gradient -= length * curved
            slope, before = gradient @ (scales * gradient), slope
            direction = scales * gradient + slope / before * direction
        return self._picture_of(change).copy()

    def _picture_of(self, values: Doubles) -> Floats:
        scale = 1 / (self._rows.gain * self._redundancy)
        self._rows.adjoint((values * scale).astype(np.float32), self._picture)
        return self._picture

    def _transposed(self, samples: Doubles) -> Doubles:
        self._lag.adjoint(samples.astype(np.float32), self._picture)
        return self.values_of(self._picture) / (self._rows.gain * self._redundancy)
