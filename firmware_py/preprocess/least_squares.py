"""Nonlinear least squares for a few parameters. SciPy is too large a dependency for this alone."""

from collections.abc import Callable

import numpy as np

from firmware_py.base.arrays import Doubles

ResidualFunction = Callable[[Doubles], Doubles]
"""A function of the parameters, which are scaled so that 1 is a large change."""

_STEPS, _NUDGE = 12, 1e-2


def least_squares(residuals: ResidualFunction, count: int) -> Doubles:
    """The parameters of the least squared residuals, by Levenberg and Marquardt from zeros."""
    point, damping = np.zeros(count), 1e-3
    now = residuals(point)
    for _ in range(_STEPS):
        slopes = _slopes(residuals, point, now)
        for _ in range(6):
            step = np.linalg.solve(slopes @ slopes.T + damping * np.eye(count), -slopes @ now)
            if (trial := residuals(point + step)) @ trial < now @ now:
                break
            damping *= 8
        else:
            break
        has_settled = trial @ trial > 0.99 * (now @ now)
        point, now, damping = point + step, trial, damping / 8
        if has_settled:
            break
    return point


def standard_errors(residuals: ResidualFunction, point: Doubles) -> Doubles:
    """Those of fitted parameters, if the residuals are independent noise."""
    now = residuals(point)
    slopes, variance = _slopes(residuals, point, now), now @ now / (len(now) - len(point))
    return np.sqrt(
        variance * np.linalg.inv(slopes @ slopes.T + 1e-12 * np.eye(len(point))).diagonal()
    )


def _slopes(residuals: ResidualFunction, point: Doubles, now: Doubles) -> Doubles:
    return (
        np.array([residuals(point + _NUDGE * axis) - now for axis in np.eye(len(point))]) / _NUDGE
    )
