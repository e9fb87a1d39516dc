"""How a picture of the earlier patterns fails to predict the later ones.

A stream may have one sample to a pattern, which any scene explains, so its own residuals tell
little. But a plausible picture predicts part of the values that it has not seen. If the scene is
still, what it misses is as likely to lie on one side of an edge as on the other.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.robust_statistics import local_spread
from firmware_py.recon.options import SolverOptions

# The shares of the patterns from which on each prediction is made.
_STAGES = np.array([0.05, 0.1, 0.2, 0.32, 0.5, 0.72, 1])
_ROUGH = SolverOptions("fast", iterations=12)
_FEWEST_PATTERNS = 100
# A larger picture would add too much to a capture's time and memory.
_MOST_CELLS = 160 * 160
# In standard deviations: a few large values must not decide.
_LARGEST = 2.0
# Along each side. One misplaced edge spoils many values, so a trial is a region of a stage.
_REGIONS = 12


def shift_evidence(measurements: Measurements) -> float | None:
    """The standard deviations by which later patterns show the scene shifted, if they can tell."""
    from firmware_py.recon.solver import solved  # Only now, because it loads Numba.

    grey = measurements.in_grey()
    plan, values = grey.plan, grey.values.mean(axis=0)
    count = len(values)
    if not plan.has_complements or count < _FEWEST_PATTERNS or plan.size.cells > _MOST_CELLS:
        return None
    # The scene as the patterns meet it will do, and is quicker to solve.
    grey = Measurements(plan, values[None], grey.noise or 0.0, weights=grey.weights)
    down, across = (np.arange(side) * _REGIONS // side for side in plan.shape)
    regions = np.add.outer(down * _REGIONS, across).ravel()
    scores: tuple[list[float], list[float]] = [], []
    for first, last in pairwise(np.rint(count * _STAGES).astype(int).tolist()):
        picture = solved(grey.first(first), _ROUGH).image.astype(np.float64)
        later = replace(plan, rows=plan.rows[first:last])
        errors = values[first:last] - later.values_of(picture.ravel())
        errors = (errors / _spread(errors)).clip(-_LARGEST, _LARGEST)
        for score, slope in zip(scores, np.gradient(picture), strict=True):
            changes = later.values_of(slope.ravel())
            weights = min(3 * first / count, 1) / np.maximum(
                _spread(changes), abs(changes) / _LARGEST
            )
            score.extend(
                np.bincount(regions, slope.ravel() * later.back_projection(weights * errors))
            )
    return max(float(abs(sum(each)) / (np.linalg.norm(each) or 1)) for each in scores)


def _spread(values: Doubles) -> Doubles:
    return local_spread(values).clip(np.finfo(np.float32).tiny)
