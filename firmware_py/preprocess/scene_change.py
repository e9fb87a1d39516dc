"""Whether the scene is still the one that a capture began with, by the patterns taken again."""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.result import Residuals
from firmware_py.preprocess.robust_statistics import OUTLYING

# The model's own error, as a share of a value or of its neighbours, which a stream mixes into it.
_MODEL_ERROR = 0.03


def scene_change_warnings(residuals: Residuals, plan: Plan, first_runs: Integers) -> list[str]:
    """A warning for the first resume that shows another scene. Each pattern has a first run."""
    rows, runs = residuals.rows, residuals.runs
    series = np.array([residuals.signal, residuals.errors, residuals.deviations**2])
    each_row, places, counts = np.unique(rows, return_inverse=True, return_counts=True)
    signals = (np.bincount(places, residuals.signal) / counts)[each_row != plan.reference_row]

    def means(row: int, of_runs: Mask) -> Doubles:
        """The signal and the error of a row's samples in those runs, and the error's variance."""
        own = series[:, of_runs & (rows == row)]
        return np.average(own, axis=1, weights=1 / own[2]) / [1, 1, own.shape[1]]

    for run in np.unique(runs)[1:]:
        old, new = runs < run, runs == run
        retaken = np.setdiff1d(np.intersect1d(rows[old], rows[new]), plan.reference_row)
        if len(retaken) < 2:
            continue
        before, now = (np.transpose([means(row, each) for row in retaken]) for each in (old, new))
        changes = abs(now[1] - before[1])
        strength = max(np.sqrt(np.mean(before[0] ** 2)), 1e-9)
        # The strongest are usually among those retaken, but not if a damaged journal lost them.
        strongest = np.sqrt(np.mean(np.sort(signals**2)[-len(retaken) :]))
        modelled = _MODEL_ERROR * np.maximum(abs(before[0]), max(strength, strongest))
        deviations = np.sqrt(before[2] + now[2] + modelled**2)
        # The second largest, since one wild reading is no change of scene.
        change, ratio = np.sort([changes, changes / deviations])[:, -2]
        if ratio > OUTLYING:
            patterns = np.sum(first_runs < run) + len(plan.leading_rows)
            return [
                f"the scene has changed: patterns that were taken again differ by "
                f"{change / strength:.0%}. The picture will mix both scenes; "
                f"`slopecam reconstruct --first {patterns}` gives the earlier one."
            ]
    return []
