"""Projecting a picture onto the set of those that fit the readings.

Where the sides are not powers of two, the patterns are cut from a larger Hadamard matrix and are
not orthogonal, so this takes conjugate gradients. A complete permuted set may then be nearly
dependent, or singular as at 37x27, and float32 limits how exactly its picture comes back.
"""

import math

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import combine, dot, energy

# Conjugate gradients, which trade time for an exact fit. Each projection starts from the last, so
# only the first needs many.
FIRST_STEPS, LATER_STEPS = 30, 4
# This only bounds the time of a solve that is meant to converge.
MOST_STEPS = 2000

# A gradient this much smaller than the readings is float32 rounding.
_ROUNDING = 1e-7
# But what nearly dependent patterns barely see is still wrong by then, so a full solve goes on.
_FULL_ROUNDING = 1e-10


class Projection:
    """Finds the least change to a picture that makes it fit the readings.

    With `ignores_offset`, an error that all readings but the first share is no misfit.
    """

    def __init__(self, operator: LinearOperator, ignores_offset: bool = False) -> None:
        self.operator = operator
        self._ignores_offset = ignores_offset
        self.kept: Mask | None = None
        """While this is set, only the readings that it marks count."""
        self._misfit = aligned_zeros(operator.count)
        if not operator.orthonormal:
            self._response = aligned_zeros(operator.count)
            self._gradient = aligned_zeros(operator.size.cells)
            self._direction = aligned_zeros(operator.size.cells)

    def misfit(self, picture: Floats, readings: Floats) -> Floats:
        """readings - A picture, as (count,), in memory that the next call reuses."""
        self.operator.forward(picture, self._misfit)
        combine(1.0, readings, -1.0, self._misfit)
        self._discount(self._misfit)
        return self._misfit

    def best_multiple(self, picture: Floats, readings: Floats) -> float:
        """The factor by which `picture` fits the readings best."""
        self.operator.forward(picture, self._misfit)
        return dot(self._misfit, readings) / (energy(self._misfit) or 1)

    def solve(
        self,
        picture: Floats,
        readings: Floats,
        change: Floats,
        steps: int = LATER_STEPS,
        damping: float = 0.0,
        tolerance: float = 0.0,
        least_gradient: float = _ROUNDING,
    ) -> None:
        """Minimise |readings - A (picture + change)|^2 + damping |change|^2 over `change`.

        For orthogonal patterns this is exact. For others it improves the `change` that is
        given, by up to `steps` conjugate gradients, or until the misfit's RMS is `tolerance`.
        """
        operator = self.operator
        if operator.orthonormal or operator.row_energies is not None:
            misfit = self.misfit(picture, readings)
            if operator.orthonormal or operator.row_energies is None:
                misfit *= 1 / (1 + damping)
            else:
                misfit /= np.add(operator.row_energies, damping, out=self._response)
            operator.adjoint(misfit, change)
            return
        # On the normal equations, which have a solution even if the readings disagree.
        gradient, direction, response = self._gradient, self._direction, self._response
        np.add(picture, change, out=gradient)
        misfit = self.misfit(gradient, readings)
        negligible = least_gradient**2 * energy(readings)
        previous = math.inf
        for _ in range(steps):
            operator.adjoint(misfit, gradient)
            combine(-damping, change, 1.0, gradient)
            slope = energy(gradient)
            if slope <= negligible:
                break
            combine(1.0, gradient, slope / previous, direction)
            operator.forward(direction, response)
            self._discount(response)
            length = slope / (energy(response) + damping * energy(direction))
            combine(length, direction, 1.0, change)
            combine(-length, response, 1.0, misfit)
            if energy(misfit) <= tolerance**2 * len(misfit):
                break
            previous = slope

    def solve_fully(self, picture: Floats, readings: Floats, change: Floats) -> None:
        """Find `change` from nothing, as closely as float32 allows. It magnifies any noise."""
        change.fill(0)
        self.solve(picture, readings, change, MOST_STEPS, least_gradient=_FULL_ROUNDING)

    def _discount(self, values: Floats) -> None:
        """Take out of a misfit what does not count."""
        if self._ignores_offset:
            values[1:] -= values[1:].mean()
        if self.kept is not None:
            values *= self.kept
