"""Whether the scene is still the one that a capture began with."""

import numpy as np

from firmware_py.base.arrays import Integers, first_takes
from firmware_py.preprocess.levels import signed_channels
from firmware_py.preprocess.readings import Readings

# A change must be this many times what noise gives, and this share of the values themselves.
# Lower would warn of a still scene, in which retakes differ by noise and drift.
_NOISE_MULTIPLE = 3.5
_SMALLEST_SHARE = 0.03
# Where the readings are too few to tell their noise, as a share of the total.
_ASSUMED_NOISE = 0.003
# Whole counts flip by this many, though dim references may all be the same and show no noise.
_ROUNDING = 2


def strongest_rows(readings: Readings, count: int) -> Integers:
    """The rows that say most about the scene, so that taking them again shows a change."""
    values, rows = signed_channels(readings)[0].values, readings.plan.rows
    lines = np.flatnonzero(np.isfinite(values) & (rows != readings.plan.reference_row))
    lines = _last_takes(rows, lines)
    return rows[lines[np.argsort(-abs(values[lines]))[:count]]]


def scene_change(readings: Readings) -> float:
    """How much the last run's values differ from earlier takes, as a share; 0 if by noise."""
    values, total, noise = signed_channels(readings)[0]
    rows = readings.plan.rows
    known = np.isfinite(values) & (rows != readings.plan.reference_row)
    is_new = readings.runs == readings.runs[-1]
    earlier, later = (_last_takes(rows, np.flatnonzero(known & run)) for run in (~is_new, is_new))
    _, old, new = np.intersect1d(rows[earlier], rows[later], return_indices=True)
    if not len(old):
        return 0.0
    before, now = values[earlier[old]], values[later[new]]
    # The second largest, since one wild reading is no change of scene.
    difference = np.sort(abs(now - before))[-2:][0]
    strength = float(np.sqrt(np.mean(before**2)))
    chance = _NOISE_MULTIPLE * np.sqrt(2) * (_ASSUMED_NOISE * total if noise is None else noise)
    if not np.any(readings.levels[0] % 1 > 0):
        chance = max(chance, _ROUNDING * (1 + readings.plan.is_multiplexed))
    return (
        difference / (strength or 1) if difference > max(chance, _SMALLEST_SHARE * strength) else 0
    )


def scene_change_warning(share: float, patterns: int) -> str:
    """The words for a scene that changed by this share after so many patterns."""
    return (
        f"the scene has changed: patterns that were taken again differ by {share:.0%}. The picture "
        f"will mix both scenes; `slopecam reconstruct --first {patterns}` gives the earlier one."
    )


def _last_takes(rows: Integers, lines: Integers) -> Integers:
    """One of these lines for each row. A take that a shadow spoiled is followed by a sound one."""
    return lines[::-1][first_takes(rows[lines[::-1]])]
