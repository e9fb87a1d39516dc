"""How much a table's values look like a scene's, if they belong to certain patterns.

A scene's edges are where its patterns agree in sign, so its picture has less total variation than
the same values give with random signs. Values that are given to the wrong patterns lose that. It
is the global phase coherence of Blanchet and Moisan.
"""

import math
from typing import TypeVar

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.plain_inverse import transform

_Key = TypeVar("_Key")

# Larger pictures would take seconds, and have values enough to be judged by their sizes.
_MOST_CELLS = 256 * 256
_FEWEST_VALUES, _DRAWS = 48, 6
# About how many standard errors there are in one of log(variation), for each root of a value.
_SCALE = 3.0
# A better coherence leads by this much and by this factor. Lower limits name wrong orders for
# drawn scenes; higher ones miss orders that begin alike.
_LEAST_LEAD, _LEAST_FACTOR = 3.0, 1.5
# Chance alone gives up to this.
_CHANCE = 1.3


def coherence(plan: Plan, values: Doubles) -> float:
    """About 0 by chance, and 3 to 50 for photographs. NaN values are left out."""
    known = np.isfinite(values)
    is_judged = plan.size.cells <= _MOST_CELLS and min(plan.size) > 1
    if not (isinstance(plan, HadamardPlan) and is_judged and known.sum() >= _FEWEST_VALUES):
        return 0.0
    rows, values = plan.rows[known], values[known] / (abs(values[known]).max() or 1)

    def variation(values: Doubles) -> float:
        picture = transform(rows, values, plan.permutation).reshape(plan.size.shape)
        picture[0, 0] = picture[0, 1]  # The first cell takes any error in the middle.
        down, across = np.diff(picture, axis=0)[:, 1:], np.diff(picture, axis=1)[1:]
        return float(np.sqrt(down**2 + across**2).sum()) + 1e-9

    signs = np.random.default_rng(0).choice([-1, 1], (_DRAWS, len(values)))
    chance = np.mean([variation(values * each) for each in signs])
    return _SCALE * math.sqrt(len(values)) * math.log(chance / variation(values))


def shows_scene(own: float) -> bool:
    """Whether a coherence is well above what chance gives."""
    return own > _CHANCE + _LEAST_LEAD


def clearly_best(others: dict[_Key, float], stated: float) -> _Key | None:
    """The one of the other coherences that is the largest, if it is well above the stated one."""
    best = max(others, key=others.__getitem__, default=None)
    least = max(stated, _CHANCE)
    is_clear = best is not None and others[best] > max(least + _LEAST_LEAD, _LEAST_FACTOR * least)
    return best if is_clear else None
