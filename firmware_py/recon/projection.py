"""The data step of every solver: moving a picture towards those that explain the values."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.operator import LinearOperator
from firmware_py.recon.tuning import TUNING
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import combine, dot, energy

# Each projection starts from the last, so only the first needs many steps. The third only bounds
# the time of a solve that is meant to converge.
FIRST_STEPS, LATER_STEPS, MOST_STEPS = 30, 4, 2000

# A step this much smaller than the readings is float32 rounding. But what nearly dependent
# patterns barely see is still wrong by then, so a full solve goes on.
_ROUNDING, _FULL_ROUNDING = 1e-7, 1e-10


class Change:
    """What a projection adds to a picture, kept for the next to start from."""

    def __init__(self, operator: LinearOperator) -> None:
        self.cells = aligned_zeros(operator.size.cells)
        self.multipliers = aligned_zeros(0 if operator.orthogonal else operator.count)
        """The u of which `cells` is A' u."""

    def clear(self) -> None:
        self.cells.fill(0)
        self.multipliers.fill(0)


class Projection:
    """Finds the change d to a picture x that minimises |d|^2 + sum (y - A (x + d))^2 / variance.

    A value's variance is damping / weight, plus the model's error where the PSF weakens its row.
    So d = A' u, where (A A' + variances) u = y - A x. Orthogonal rows solve that by a division.
    Others take conjugate residuals, which bear dependent rows, with that division to precondition.

    With `ignores_offset`, an error that all values but the first share is no residual.
    """

    def __init__(
        self, operator: LinearOperator, weights: Doubles | None = None, ignores_offset: bool = False
    ) -> None:
        self.operator, self._ignores_offset = operator, ignores_offset
        self._residual, self._variances, self._gains = aligned_zeros(3, operator.count)
        self.weights, self._inverse_weights, self._least = aligned_zeros(3, operator.count)
        if not operator.orthogonal:
            self._vectors = aligned_zeros(4, operator.count)
            self._gradient, self._direction = aligned_zeros(2, operator.size.cells)
        self.weigh(1.0 if weights is None else weights)

    def weigh(self, weights: Doubles | Floats | float, noisiness: float = 0.0) -> None:
        """Set the weights. `noisiness` is the noise's variance over the scene's.

        A method that fits with no damping still allows for that much noise in the rows that have
        less than the usual weight or contrast.
        """
        np.copyto(self.weights, weights)
        np.maximum(self.weights, _FULL_ROUNDING, out=self._inverse_weights)
        np.reciprocal(self._inverse_weights, out=self._inverse_weights)
        np.maximum(self._inverse_weights, 1, out=self._least)
        self._least -= 1
        self._least *= noisiness
        error = TUNING.psf_error + noisiness
        np.copyto(self._gains, self.operator.psf_losses)
        combine(error, self._gains, 1.0, self._least)
        self._damping: float | None = None

    def residual(self, picture: Floats, readings: Floats) -> Floats:
        """(count,): readings - A picture, in memory that the next call reuses.

        It is scaled down where the weight is under 1, so that no outlier stands out.
        """
        residual = self._difference(picture, readings)
        shares = np.minimum(self.weights, 1, out=self._variances)
        self._remove_offset(residual, shares)
        residual *= np.sqrt(shares, out=shares)
        self._damping = None
        return residual

    def best_multiple(self, picture: Floats, readings: Floats) -> float:
        """The factor by which `picture` fits the readings best."""
        self.operator.forward(picture, values := self._residual)
        weighted, self._damping = np.multiply(values, self.weights, out=self._variances), None
        return dot(weighted, readings) / (dot(weighted, values) or 1)

    def solve(
        self,
        picture: Floats,
        readings: Floats,
        change: Change,
        steps: int = LATER_STEPS,
        damping: float = 0.0,
        tolerance: float = 0.0,
        rounding: float = _ROUNDING,
    ) -> None:
        """Improve `change` by up to `steps`, or until the residual's RMS is `tolerance`."""
        operator = self.operator
        self._damp(damping)
        if operator.orthogonal:
            residual = self._difference(picture, readings)
            operator.adjoint(self._precondition(residual, residual), change.cells)
            return
        gradient, direction, variances = self._gradient, self._direction, self._variances
        scaled, search, response, spare = self._vectors
        residual = self._difference(np.add(picture, change.cells, out=gradient), readings)
        residual -= np.multiply(variances, change.multipliers, out=spare)
        negligible, previous = rounding**2 * energy(readings), np.inf
        for _ in range(steps):
            operator.adjoint(self._precondition(residual, scaled), gradient)
            slope = energy(gradient) + dot(np.multiply(variances, scaled, out=spare), scaled)
            if slope <= negligible or dot(residual, scaled) < tolerance**2 * len(residual):
                break
            combine(1.0, scaled, slope / previous, search)
            combine(1.0, gradient, slope / previous, direction)
            operator.forward(direction, response)
            response += np.multiply(variances, search, out=spare)
            length = slope / (dot(self._precondition(response, spare), response) or np.inf)
            combine(length, search, 1.0, change.multipliers)
            combine(length, direction, 1.0, change.cells)
            combine(-length, response, 1.0, residual)
            previous = slope

    def solve_fully(self, picture: Floats, readings: Floats, change: Change) -> None:
        """Find `change` from nothing, as closely as float32 allows. It magnifies any noise."""
        change.clear()
        self.solve(picture, readings, change, MOST_STEPS, rounding=_FULL_ROUNDING)

    def _difference(self, picture: Floats, readings: Floats) -> Floats:
        self.operator.forward(picture, self._residual)
        combine(1.0, readings, -1.0, self._residual)
        return self._residual

    def _damp(self, damping: float) -> None:
        """Set the variances, and the gains: the inverse of the system's diagonal."""
        if damping != self._damping:
            self._damping, variances, gains = damping, self._variances, self._gains
            np.copyto(variances, self._least)
            combine(damping, self._inverse_weights, 1.0, variances)
            np.add(variances, self.operator.row_energies, out=gains)
            np.divide(np.sign(self.weights, out=self._residual), gains, out=gains)

    def _precondition(self, values: Floats, out: Floats) -> Floats:
        self._remove_offset(values, self._gains)
        return np.multiply(values, self._gains, out=out)

    def _remove_offset(self, values: Floats, weights: Floats) -> None:
        if self._ignores_offset:
            values[1:] -= dot(values[1:], weights[1:]) / (float(weights[1:].sum()) or 1)
