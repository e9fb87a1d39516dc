"""A lamp's drift in single readings of a user's masks, which have no references.

A mask passes half the light, and its detail about a hundredth, so a slight drift drowns the scene.
The drift is the smooth curve in time that leaves the likeliest scene: one whose variance falls as
the square of the frequency. That is a generalised least-squares fit.
"""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.inputs.hypotheses.mask_model import COARSEST, MaskModel

# The curve's degrees that are tried. Each term takes a little of the scene with it.
_DEGREES = np.array([0, 1, 2, 3, 5, 8, 12, 18, 26, 40])
_MASKS_A_TERM = 16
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


def drifting_level(model: MaskModel, readings: Doubles) -> Doubles | None:
    """How far the scene's mean stood from its usual value, or None if no drift shows.

    `readings` and the result are (channels, masks). The result is in the picture's unit.
    """
    plan, passed, count = model.plan, model.openness, len(model.openness)
    degrees = _DEGREES[count >= _DEGREES * _MASKS_A_TERM]
    if len(degrees) < 2 or passed.mean() <= passed.std() / 4:
        return None  # Differences have no steady part to drift.
    times = np.interp(plan.rows, plan.rows[[0, -1]], (-1, 1))
    curves = np.polynomial.legendre.legvander(times, degrees[-1]).T[1:]
    fits, misfits, scores = [], [], []
    steady = np.array([passed, np.ones(count)])
    for white, volume in model.whitened(steady, np.r_[curves * passed, readings]):
        terms, seen = np.split(white, [len(curves)])
        total = seen.sum(axis=0)
        explained = np.r_[0, np.cumsum((total @ np.linalg.qr(terms.T).Q) ** 2)][degrees]
        fits.append((terms, seen))
        misfits.append(total @ total * (1 + 1e-9) - explained + 1e-300)
        scores.append(-((count - 2) * np.log(misfits[-1]) + degrees * math.log(count)) / 2 - volume)
    at, best = np.unravel_index(np.argmax(scores), np.shape(scores))
    (terms, seen), degree = fits[at], degrees[best]
    energies = model.rough_picture(curves[0] * passed) ** 2
    is_few_cells = energies.sum() ** 2 < _FEW_CELLS * np.sum(energies**2)
    if (
        scores[at][best] < max(each[0] for each in scores) + _SURE
        or misfits[at][best]
        > misfits[at][0] * (_MOST_LEFT_IF_CELLS if is_few_cells else _MOST_LEFT)
        # In a usual scene the coarsest cosine is about a third of the mean.
        or np.linalg.norm(fits[0][0][0]) * _MOST_MIMICKED < plan.size.cells**0.5 / 3 / COARSEST
    ):
        return None
    drift = np.linalg.lstsq(terms[:degree].T, seen.T)[0].T @ curves[:degree]
    level = abs(readings.sum(axis=0).mean() / passed.mean())
    return drift if _LEAST * level < abs(drift.sum(axis=0)).max() < _MOST * level else None
