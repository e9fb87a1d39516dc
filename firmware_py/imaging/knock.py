"""Finding a knock: from some pattern on, the values are those of the scene shifted.

A picture of the earlier patterns predicts a part of the later values. After a knock, the same
picture shifted predicts them better. Each shift and moment is scored by that likelihood ratio.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.robust_statistics import local_spread
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import solved

_ROUGH = SolverOptions("fast", iterations=20)
# A larger picture would add too much to a capture's time and memory.
_FEWEST_PATTERNS, _MOST_CELLS = 200, 160 * 160
# Shifts of up to so many steps each way are tried, and the longer side has about so many steps.
_REACH, _STEPS = 8, 64
# The share of the patterns that predicts the rest. An earlier knock is not found.
_KNOWN = 0.5
# Of Student's t, for the errors of a prediction.
_FREEDOM = 4
# What a verdict needs: a log likelihood ratio, and standard deviations of its terms' sum.
_LEAST_RATIO, _LEAST_DEVIATIONS = 18.0, 3.2


def count_before_knock(measurements: Measurements) -> int | None:
    """How many of the values, in the order taken, came before a knock. None if there was none."""
    grey = measurements.in_grey()
    plan, count = grey.plan, len(grey.plan.rows)
    if not plan.has_complements or count < _FEWEST_PATTERNS or plan.size.cells > _MOST_CELLS:
        return None
    grey = Measurements(plan, grey.values.mean(axis=0)[None], grey.noise, weights=grey.weights)
    later, step = _Prediction(grey), math.ceil(max(plan.size) / _STEPS)
    shifts = product(range(-_REACH * step, _REACH * step + 1, step), repeat=2)
    shift = max(shifts, key=lambda each: later.ratios(each)[::-1].cumsum().max())
    ratios = later.ratios(shift)
    moved = int(ratios[::-1].cumsum().argmax()) + 1
    if not _is_sure(ratios[-moved:]):
        return None
    # A scene that repeats itself is predicted by such a shift too, but then from the start.
    if not _is_sure(-_Prediction(grey.first(count - moved)).ratios(shift)):
        return None
    whole = measurements.plan
    return int(np.flatnonzero(whole.is_grey)[count - moved]) if whole.is_colour else count - moved


class _Prediction:
    """Of the later values, by a picture of the earlier ones."""

    def __init__(self, measurements: Measurements) -> None:
        plan = measurements.plan
        known = round(_KNOWN * len(plan.rows))
        self._picture = solved(measurements.first(known), _ROUGH).image.reshape(plan.shape)
        self._plan = replace(plan, rows=plan.rows[known:])
        self._values = measurements.values[0, known:]
        errors = self._errors((0, 0))
        self._scales = local_spread(errors).clip(1e-6 * abs(measurements.values[0, 0]) + 1e-30)
        self._still = self._costs(errors)

    def ratios(self, shift: tuple[int, ...]) -> Doubles:
        """Each value's log likelihood with the scene shifted, less that with it still."""
        return self._still - self._costs(self._errors(shift))

    def _errors(self, shift: tuple[int, ...]) -> Doubles:
        rows, columns = (
            (np.arange(side) - each).clip(0, side - 1)
            for side, each in zip(self._picture.shape, shift, strict=True)
        )
        return self._values - self._plan.values_of(self._picture[rows][:, columns].ravel())

    def _costs(self, errors: Doubles) -> Doubles:
        return (_FREEDOM + 1) / 2 * np.log1p((errors / self._scales) ** 2 / _FREEDOM)


def _is_sure(ratios: Doubles) -> bool:
    return bool(ratios.sum() > max(_LEAST_RATIO, _LEAST_DEVIATIONS * np.linalg.norm(ratios)))
