"""A lamp's drift in single readings of a user's masks, which have no references.

A mask passes half the light, and its detail about a hundredth, so a slight drift drowns the scene.
The drift is the smooth curve in time that leaves the likeliest scene: one whose variance falls as
the square of the frequency. That is a generalised least-squares fit.
"""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.masks import MaskPlan
from firmware_py.preprocess.mask_fit import coarse_cosines, rough_picture

# The curve's degrees that are tried. Each term takes a little of the scene with it.
_DEGREES = np.array([0, 1, 2, 3, 5, 8, 12, 18, 26, 40])
_MASKS_A_TERM = 16
# The mean cosine beyond the coarse ones is about this many times weaker than the coarsest.
_COARSEST = 60.0
# The noises that are tried, as shares of what that fine detail adds to a reading.
_NOISES = (0.1, 1.0, 5.0, 30.0)
# As a natural logarithm of how much likelier. Less would take chance for a drift.
_SURE = 8.0
# The most of the misfit that a drift may leave. The second is for masks through which it looks
# like a few bright cells, as a scene's border or a star does too.
_MOST_LEFT, _MOST_LEFT_IF_CELLS = 0.85, 0.45
_FEW_CELLS = 20
# If a usual scene can mimic this share of drift, as in a raster, the two cannot be told apart.
_MOST_MIMICKED = 0.03
# As shares of the light. Under the first is rounding, and over the second is no lamp's doing.
_LEAST, _MOST = 1e-4, 0.4


def openness(plan: MaskPlan) -> Doubles:
    """(masks,): each mask's reading of a scene of ones."""
    return plan.mixing @ (plan.strengths * plan.components.sum(axis=1)) / plan.weights


def drifting_level(plan: MaskPlan, readings: Doubles) -> Doubles | None:
    """How far the scene's mean stood from its usual value, or None if no drift shows.

    `readings` and the result are (channels, masks). The result is in the picture's unit.
    """
    count, passed = len(plan.rows), openness(plan)
    degrees = _DEGREES[count >= _DEGREES * _MASKS_A_TERM]
    if len(degrees) < 2 or passed.mean() <= passed.std() / 4:
        return None  # Differences have no steady part to drift.
    times = np.interp(plan.rows, plan.rows[[0, -1]], (-1, 1))
    curves = np.polynomial.legendre.legvander(times, degrees[-1]).T[1:]
    cosines = coarse_cosines(plan)
    stacked = np.r_[[passed, np.ones(count)], curves * passed, readings]
    parts, rest = plan.decompose(stacked), plan.unexplained(stacked, len(plan.strengths))
    fits, misfits, scores = [], [], []
    for noise in _NOISES:
        whitened, log_volume = _whiten(plan, cosines, parts, rest, noise * plan.usual_strength)
        steady, others = np.split(whitened, [2])
        # An even grey and an offset may have any size.
        steady /= np.linalg.norm(steady, axis=1, keepdims=True)
        terms, seen = np.split(
            others - others @ np.linalg.pinv(steady, 1e-4) @ steady, [len(curves)]
        )
        total = seen.sum(axis=0)
        explained = np.r_[0, np.cumsum((total @ np.linalg.qr(terms.T).Q) ** 2)][degrees]
        misfit = total @ total * (1 + 1e-9) - explained + 1e-300
        fits.append((terms, seen))
        misfits.append(misfit)
        scores.append(-(count * np.log(misfit) + degrees * math.log(count)) / 2 - log_volume)
        if len(scores) > 1 and np.all(scores[-1] < scores[-2]):
            break  # More noise would fit worse still.
    at, best = np.unravel_index(np.argmax(scores), np.shape(scores))
    (terms, seen), degree = fits[at], degrees[best]
    most_left = _MOST_LEFT_IF_CELLS if _is_few_cells(plan, parts[2]) else _MOST_LEFT
    if (
        scores[at][best] < max(each[0] for each in scores) + _SURE
        or misfits[at][best] > most_left * misfits[at][0]
        # In a usual scene the coarsest cosine is about a third of the mean.
        or np.linalg.norm(fits[0][0][0]) * _MOST_MIMICKED < plan.size.cells**0.5 / 3 / _COARSEST
    ):
        return None
    drift = np.linalg.lstsq(terms[:degree].T, seen.T)[0].T @ curves[:degree]
    level = abs(readings.sum(axis=0).mean() / passed.mean())
    return drift if _LEAST * level < abs(drift.sum(axis=0)).max() < _MOST * level else None


def _whiten(
    plan: MaskPlan, cosines: Doubles, parts: Doubles, rest: Doubles, noise: float
) -> tuple[Doubles, float]:
    """(n, rank + masks), in which a usual scene's readings are white noise.

    `parts` and `rest` are what the components explain and leave. Also gives the logarithm of the
    factor by which volumes shrank, without which two noises cannot be compared.
    """
    scales = np.hypot(plan.strengths, noise)
    coarse = cosines * (_COARSEST * plan.strengths / scales)[:, None]
    variances, axes = np.linalg.eigh(coarse.T @ coarse)
    roots = np.sqrt(1 + variances.clip(0))
    parts = parts / scales
    parts -= (parts @ coarse @ axes / (roots * (1 + roots))) @ axes.T @ coarse.T
    spare = len(plan.rows) - len(scales)
    return np.c_[parts, rest / noise], np.log(np.r_[scales, roots]).sum() + spare * math.log(noise)


def _is_few_cells(plan: MaskPlan, parts: Doubles) -> bool:
    """Whether the plain inverse of these components' values has its energy in a few cells."""
    energies = rough_picture(plan, parts) ** 2
    return bool(energies.sum() ** 2 < _FEW_CELLS * np.sum(energies**2))
