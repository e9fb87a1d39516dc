"""From one channel's raw levels to signed values, in the light that the capture began with.

A panel passes g of the light through an open cell and f through a closed one. With the
sensor's dark count d, a total of T in the scene and P of it in the open cells:

    level = d + f T + (g - f) P

So 2 level - open - closed, and level - complement, are both (g - f) (2 P - T): a row of
the Hadamard matrix of ones and minus ones, applied to the scene as the panel dims it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.preprocess.drift import follow_light, reference_noise
from firmware_py.preprocess.fineness import is_dimmed_evenly
from firmware_py.preprocess.pair_loss import passed_by_edges, passed_shares
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import local_spread, running_median, scatter, spread


class Signed(NamedTuple):
    """One channel's values, their total light and the noise of one, in the readings' unit."""

    values: Doubles
    """One for each line, NaN where the line cannot be trusted."""
    total: float
    """The value of the reference row."""
    noise: float | None


def signed_channels(readings: Readings) -> list[Signed]:
    """Each channel's values, from its pairs if it has them, and else from its references."""
    sign = _from_pairs if readings.is_paired else _from_references
    sign = _from_differences if readings.is_signed else sign
    channels = zip(readings.unclipped_levels, readings.complements, strict=True)
    return [sign(readings, levels, complements) for levels, complements in channels]


def _from_pairs(readings: Readings, levels: Doubles, complements: Doubles) -> Signed:
    """Values from pattern and complement, whose sum is the light of their moment."""
    lines = np.flatnonzero(np.isfinite(levels + complements))
    sums, differences = (levels + complements)[lines], (levels - complements)[lines]
    places = np.arange(len(sums), dtype=np.float64)
    plan = replace(readings.plan, rows=readings.plan.rows[lines])
    passed, by_edges = passed_shares(plan, sums), passed_by_edges(plan, sums)
    if by_edges is not None and _steps(sums / by_edges) < _steps(sums / passed):
        sums, passed = sums / by_edges, np.ones(len(sums))
        differences = differences / by_edges if is_dimmed_evenly(plan) else differences
    noise, light = scatter(places, sums), running_median(sums, 8)
    evened = running_median(sums / passed, 8) * passed
    if noise and passed.min() < 1:
        noise = min(noise, scatter(places, sums - evened) or noise)

    # Real sums vary with the pattern, so a pair goes only if it would do more harm than good.
    limit = np.maximum(6 * (noise or np.inf), 3 * local_spread(differences))
    # A loss at the cells' edges is known only roughly, so half of it is allowed either way.
    limit = np.maximum(limit, 1e-3 * abs(light)) + abs(evened - light) / 2
    sound = np.minimum(abs(sums - light), abs(sums - evened)) <= limit
    first_light = float(evened[0] if sound[0] else light[0])
    if light.min() > 10 * (noise or 0) or np.median(light) > 100 * (noise or 0) > 0:
        sound &= sums > np.median(light) / 4
        gains = first_light / np.where(sound, sums, first_light)
    else:
        # The sums are lost in noise, or have had their mean taken off.
        gains = np.ones_like(light)

    values = np.full(len(levels), np.nan)
    values[lines[sound]] = (differences * gains)[sound]
    totals = values[(readings.plan.rows == 0) & np.isfinite(values)]
    total = float(np.median(totals)) if len(totals) else first_light
    return Signed(values, total, None if noise is None else noise * float(np.median(gains)))


def _steps(sums: Doubles) -> float:
    """The spread of the changes from sum to sum, as a share. The few coarse pairs count too."""
    return spread(np.diff(sums), 0.97) / float(np.median(sums))


def _from_differences(readings: Readings, levels: Doubles, complements: Doubles) -> Signed:
    """Values that the rig has subtracted already. The total is NaN if there is no row 0."""
    is_open = np.isfinite(levels) & (readings.plan.rows == 0)
    opens = np.flatnonzero(is_open)
    noise = scatter(opens.astype(np.float64), levels[opens])
    if len(opens) > 1 and np.ptp(opens) >= len(levels) / 4 and levels[opens].min() > 0:
        light = follow_light(readings.times, levels, is_open)
        light[~(light > 0)] = np.nan
        levels = levels * light[np.isfinite(light).argmax()] / light
    return Signed(levels, _typical(levels[is_open & np.isfinite(levels)]), noise)


def _from_references(readings: Readings, levels: Doubles, complements: Doubles) -> Signed:
    """Values from single readings, with the light followed by a row that is repeated."""
    rows, times = readings.plan.rows, readings.times
    known, is_multiplexed = np.isfinite(levels), readings.plan.is_multiplexed
    is_open = rows == readings.plan.reference_row
    is_reference = known & (rows == _steadiest_row(readings, known))

    reference = np.ones(len(levels))
    noise = None
    if is_reference.any():
        for run in np.unique(readings.runs):
            lines = readings.runs == run
            reference[lines] = follow_light(times[lines], levels[lines], is_reference[lines])
        reference[~(reference > 0)] = np.nan
        places = np.flatnonzero(is_reference).astype(np.float64)
        noise = reference_noise(places, levels[is_reference])

    closed_frames = is_open & np.isfinite(complements + reference)
    dark = _dark_count(reference[closed_frames], complements[closed_frames], noise)
    seen = reference[np.isfinite(reference)]
    dark = min(dark, seen.min(initial=np.inf) / 2)
    gains = (seen[0] - dark) / (reference - dark) if len(seen) else reference
    steady = (levels - dark) * gains

    leaks = ((complements - dark) * gains)[closed_frames]
    closed = _typical(leaks) if len(leaks) else 0.0
    opens = steady[is_open & np.isfinite(steady)]
    # Without row 0: the other rows open half of the cells each.
    opened = _typical(opens) if len(opens) else 2 * _typical(steady[np.isfinite(steady)])
    values = 2 * steady - opened - closed if is_multiplexed else steady - closed

    if noise is not None:
        noise *= float(np.nanmedian(gains))
        # Variance grows with the level, from that of closed frames to that of open ones.
        floor = scatter(np.arange(len(leaks), dtype=np.float64), leaks)
        floor = noise if floor is None else min(floor, 1.5 * noise)
        noise = 2 * float(np.sqrt((noise**2 + floor**2) / 2)) if is_multiplexed else floor
    return Signed(values, opened - closed, noise)


def _steadiest_row(readings: Readings, known: Mask) -> int:
    """The row that repeats most, of those that span a fair part of the table; else -1."""
    lines = np.flatnonzero(known)
    rows = readings.plan.rows[lines]
    names, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
    lasts = len(rows) - 1 - np.unique(rows[::-1], return_index=True)[1]
    counts[(counts < 2) | (lasts - firsts < len(rows) / 4)] = 0
    chosen = int(names[counts.argmax()]) if counts.any() else -1
    if chosen != -1 and readings.levels[:, lines[rows == chosen]].mean() <= 0:
        return -1  # Signed readings: a level about zero says nothing of the light.
    return chosen


def _dark_count(opens: Doubles, closeds: Doubles, noise: float | None) -> float:
    """The part of the closed level that does not follow the light.

    In steady light it cannot be told from leak, and need not be: the fit then tends to zero.
    """
    if len(closeds) < 3 or noise is None or closeds.mean() <= 0:
        return 0.0
    light = opens / opens.mean()
    doubt = (noise / closeds.mean()) ** 2 + 1e-12
    at_zero = (1 - light) @ (closeds - closeds.mean() * light) / (np.sum((1 - light) ** 2) + doubt)
    at_zero = np.clip(at_zero, 0, closeds.mean())
    # The open level holds the dark count too, so the line meets it where the two are equal.
    return float(at_zero / max(1 - (closeds.mean() - at_zero) / opens.mean(), 0.5))


def _typical(values: Doubles) -> float:
    """The mean of the middle half, which is finer than a median of whole counts."""
    trim = len(values) // 4
    return float(np.sort(values)[trim : len(values) - trim].mean()) if len(values) else np.nan
