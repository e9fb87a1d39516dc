"""How much likelier values are as a scene's, seen through certain patterns, than as noise.

The likelihood is that of the magnitudes, times that of the signs. A magnitude's logarithm follows
its pattern's sequency, and the magnitudes of like patterns. The signs give a picture of less total
variation than random signs do, which is Blanchet and Moisan's global phase coherence.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.patterns.plan import Plan

FEWEST_VALUES = 16
# The evidence of one sign, for each squared log of a ratio of variations, and where it levels off.
_PER_SIGN, _KNEE = 36.0, 0.3
# Chance gives such a log up to about this, over the root of the values' count.
_CHANCE = 0.55
# The evidence of a magnitude, for each log of a ratio of variances. It is well under a Gaussian's
# half, since magnitudes predict each other, and a drawing's are regular in many a wrong order.
_PER_MAGNITUDE, _MOST_PER_MAGNITUDE = 0.15, 0.045


def scene_evidence(plan: Plan, places: Integers | None, values: Doubles) -> float:
    """The log of the likelihood ratio, for the plan's `places` and values. NaN is left out."""
    known = np.isfinite(values)
    if known.sum() < FEWEST_VALUES or not values[known].any():
        return 0.0
    plan = replace(plan, rows=plan.rows[known])
    values = values[known] / abs(values[known]).max()
    places = None if places is None else places[:, known]
    evidence = 0.0
    if axes := plan.coherence(values, places):
        ratios, counts = np.array(axes).T
        # Orders that all fit well get the same count, so that only their variation decides.
        count = min(counts.sum(), np.sqrt(abs(values)).sum() ** 2 / abs(values).sum())
        evidence = variation_evidence(ratios, counts, count)
    return evidence if places is None else evidence + _of_magnitudes(abs(values), places)


def variation_evidence(log_ratios: ArrayLike, counts: ArrayLike, count: float) -> float:
    """The log likelihood ratio of `count` values, whose variations are that much under chance's.

    `counts` tells how many values each of the ratios rests on.
    """
    beyond_chance = np.mean(np.maximum(np.subtract(log_ratios, _CHANCE / np.sqrt(counts)), 0))
    return count * _KNEE * math.log1p(_PER_SIGN * min(float(beyond_chance), 2) ** 2 / _KNEE)


def _of_magnitudes(magnitudes: Doubles, places: Integers) -> float:
    # The floor keeps values that are zero by chance from counting most.
    logs = np.log(magnitudes + 0.3 * np.median(magnitudes) + 0.05 * magnitudes.mean())
    down, across = places
    trend = np.log([down + 0.5, across + 0.5, down + across + 0.5, np.full(len(logs), 2)])
    left = logs - np.linalg.lstsq(trend @ trend.T, trend @ logs)[0] @ trend
    stride = int(across.max()) + 2
    blocks = (down + 1) // 2 * (stride // 2 + 1) + (across + 1) // 2
    for groups in (down, across, down // 4 * stride + across // 4, blocks):
        left = _less_group_means(left, groups)
    # Noise may itself swell and fade, which says nothing of the order.
    times = np.arange(len(logs)) // 16
    plain, left = (_less_group_means(each, times) for each in (logs - logs.mean(), left))
    # Magnitudes that are all but equal, as a star's are, tell nothing.
    ratio = (plain.var() + 0.1) / (left.var() + 0.1)
    gain = _PER_MAGNITUDE * (math.log(ratio) - len(trend) / len(logs))
    return len(logs) * gain / (1 + max(gain, 0) / _MOST_PER_MAGNITUDE)


def _less_group_means(values: Doubles, groups: Integers) -> Doubles:
    """The values less what the mean of the others in each one's group predicts of it."""
    others = (np.bincount(groups, values)[groups] - values) / (np.bincount(groups)[groups] + 1)
    # A negative weight would give a value away, since the others' mean falls as it rises.
    return values - others * max(float(others @ values), 0) / (others @ others + 1e-12)
