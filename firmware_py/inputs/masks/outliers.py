"""Single readings of a user's masks that no scene could give, as a spike or a dropped frame."""

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.inputs.hypotheses.mask_model import MaskModel
from firmware_py.preprocess.robust_statistics import spread

# In standard deviations, which a scene never reaches through random masks.
_FARTHEST = 7.0
# Fewer masks tell the spread too roughly, and a larger share is no accident.
_FEWEST, _MOST_SHARE = 48, 0.05
# A mask that uses under this share of the cells may truly hit a star that the others miss.
_LEAST_USED = 0.15
# If some masks see coarse detail this many times better than most, their readings truly stand out.
_MOST_UNEVEN = 3.0
# A share of the readings that is only rounding.
_ROUNDING = 1e-5


def outlying(model: MaskModel, readings: Doubles) -> NDArray[np.bool_]:
    """(masks,): which of the (channels, masks) readings stand far out. Only random masks tell."""
    plan, passed, none = model.plan, model.openness, np.zeros(len(model.openness), bool)
    energies = np.einsum("mr,mr,r->m", plan.mixing, plan.mixing, plan.strengths**2)
    used = np.maximum(energies, passed**2 / energies.clip(1e-30)) / plan.size.cells
    if len(none) < _FEWEST or np.median(used) < _LEAST_USED:
        return none
    # An open or a black mask among them is not judged.
    extra = passed - np.median(passed)
    judged = abs(extra) <= _FARTHEST * spread(extra, 0.9) + _ROUNDING * plan.size.cells
    total = readings.sum(axis=0)
    deviations = total - np.median(total)
    limit = _FARTHEST * spread(deviations, 0.9) + _ROUNDING * abs(total).max()
    far = judged & (abs(deviations) > limit)
    if not 0 < far.mean() <= _MOST_SHARE:
        return none
    coarse = np.linalg.norm(plan.mixing @ model.cosines[:, 1:].astype(np.float32), axis=1)
    return far if coarse[judged].max() <= _MOST_UNEVEN * np.median(coarse) else none
