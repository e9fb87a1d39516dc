"""How well the sizes of a table's values suit the fineness of the patterns that they are given."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.fineness import sign_changes

MOST_LINES = 16384
"""More would add time, and no certainty."""
LEAST_FALL = 0.3
"""Photographs have 0.5 to 0.8 in their own order."""
# A better fit is this much likelier, as a natural logarithm, and explains this much more. Lower
# limits name wrong orders for odd scenes; higher ones miss orders that are alike.
_LEAST_EVIDENCE, _LEAST_LEAD = 16, 0.04


class SpectrumFit(NamedTuple):
    """Correlations with the logarithms of the values' sizes. Both are 0 for shuffled cells."""

    explained: float
    """Of the best prediction from a pattern's fineness, and from the patterns most like it."""
    fall: float
    """Of a usual scene's fall from coarse patterns to fine ones."""
    lines: int

    def beats(self, other: "SpectrumFit") -> bool:
        """Whether this is the better by more than chance."""
        left, own = 1.001 - other.explained**2, 1.001 - self.explained**2
        is_clear = self.lines / 2 * math.log(left / own) > _LEAST_EVIDENCE
        return (
            is_clear and self.fall > LEAST_FALL and self.explained > other.explained + _LEAST_LEAD
        )


def spectrum_fit(plan: Plan, values: Doubles) -> SpectrumFit:
    """The fit of one value for each of the plan's rows. NaN values are left out."""
    lines = np.flatnonzero(np.isfinite(values))[:MOST_LINES]
    changes, sizes = sign_changes(replace(plan, rows=plan.rows[lines])), abs(values[lines])
    if changes is None or not sizes.any():
        return SpectrumFit(0, 0, len(lines))
    # The floor keeps values that are zero by chance from counting most.
    found = np.log(sizes + 0.3 * np.median(sizes) + 1e-3 * sizes.mean())
    found -= found.mean()
    logs = np.log(np.vstack([changes, changes.sum(axis=0)]) + 0.5)
    trend = _predicted(found, [*logs])
    down, across = np.rint(changes).astype(np.int64)
    alike = [_mean_of_others(each, found - trend) for each in (down, across)]
    for first, second in ((down // 2, across // 2), ((down + 1) // 4, (across + 1) // 4)):
        alike.append(_mean_of_others(first << 32 | second, found - trend))
    # A negative weight would give a value away, since the others' mean falls as it rises.
    shared = np.mean(alike, axis=0)
    weight = max(0.0, float(shared @ (found - trend))) / (shared @ shared + 1e-12)
    explained = _correlation(trend + weight * shared, found)
    return SpectrumFit(explained, _correlation(-logs.sum(axis=0), found), len(lines))


def _predicted(values: Doubles, terms: list[Doubles]) -> Doubles:
    design = np.column_stack([np.ones(len(values)), *terms])
    return design @ np.linalg.lstsq(design, values)[0]


def _mean_of_others(keys: Integers, values: Doubles) -> Doubles:
    """The mean of the other values that have each one's key, drawn to zero where they are few."""
    groups = np.unique(keys, return_inverse=True)[1]
    return (np.bincount(groups, values)[groups] - values) / (np.bincount(groups)[groups] + 1)


def _correlation(first: Doubles, second: Doubles) -> float:
    scale = first.std() * second.std()
    return float(np.mean((first - first.mean()) * second) / scale) if scale > 1e-6 else 0.0
