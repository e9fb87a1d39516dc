"""From raw readings to measurements: free of leak and drift, with the bad ones left out."""

import math
from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask, first_takes
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.bands import ROUNDING_NOISE, denoise_bands
from firmware_py.preprocess.edge_loss import without_edge_loss
from firmware_py.preprocess.levels import signed_channels
from firmware_py.preprocess.outliers import agreeing_takes, least_total, outlying_values
from firmware_py.preprocess.readings import NoReadingsError, Readings
from firmware_py.preprocess.result import LeftOut, Preprocessed
from firmware_py.preprocess.robust_statistics import local_spread, spread
from firmware_py.preprocess.streamed.stream import Stream
from kernels.arrays import Floats

# As a share of the total. A smaller one is that of rounding or of the crystal, and no fault.
_LARGE_OFFSET = 0.01


def preprocess(readings: Readings | Stream, earlier: Floats | None = None) -> Preprocessed:
    """One value for each pattern that can be trusted. Raises NoReadingsError if none can.

    An `earlier` picture of the same capture makes a stream's preprocessing quicker and rougher.
    """
    if isinstance(readings, Stream):
        # Only now, because it loads Numba.
        from firmware_py.preprocess.streamed.pipeline import preprocess_stream

        return preprocess_stream(readings, earlier)
    rows = readings.plan.rows
    is_pattern = rows != readings.plan.reference_row
    levels, paired = readings.unclipped_levels, readings.is_paired
    whole = np.isfinite((levels + readings.complements if paired else levels).sum(axis=0))
    if not whole.any():
        raise NoReadingsError(f"all {len(rows)} readings are lost or clipped: there is no picture.")

    channels = signed_channels(readings)
    totals = np.array([channel.total for channel in channels])
    noises = [channel.noise for channel in channels if channel.noise is not None]
    noise = float(np.sqrt(np.mean(np.square(noises)))) if noises else None

    values = np.array([channel.values for channel in channels])
    usable = is_pattern & np.isfinite(values).all(axis=0)
    if readings.read_early:
        # References waited for the crystal, so they do not show how unevenly it lags.
        noise = max(noise or 0, _spread_of_takes(rows[usable], values[0, usable])) or None
    kept, values, takes = _merge_takes(rows[usable], values[:, usable], noise, totals)
    plan = replace(readings.plan, rows=kept)
    if readings.is_signed and len(kept) and np.isnan(totals).any():
        totals = np.array([least_total(plan, channel) for channel in values])
    # A crystal that opens and closes at different speeds leaves one, and its size is not exact.
    has_offset = readings.read_early or readings.has_offset
    restored = None
    if not (paired or readings.is_signed):
        # A pair's sum shows such a loss, which `signed_channels` has then undone.
        restored = without_edge_loss(plan, values, totals, readings.has_closed)
    if restored is not None:
        values, has_offset = restored, True
    is_balanced = paired and not readings.read_early
    plan, values, warnings = _clean(plan, values, totals, takes, noise, is_balanced)
    has_offset |= bool(warnings)  # A large one was taken off, but not exactly.
    if restored is not None and not readings.has_closed:
        warnings.append(
            "fine patterns pass less light than coarse ones, which was corrected. A loss at the "
            "cells' edges does that, and so does a fading lamp. Pairs would tell it more exactly."
        )
    if not (len(plan.rows) and np.isfinite(values).all()):
        raise NoReadingsError("no reading can be trusted: there is no picture.")

    left_out = _count_left_out(readings, whole, plan.rows)
    if not paired and plan.is_multiplexed and not whole[~is_pattern].any():
        warnings.append(
            "there is no reading of row 0 and there are no complements, so the total light is "
            "estimated. The picture's black level may be off. If it is a negative, pass "
            "--signal inverted."
        )
    is_rounded = _is_coarsely_rounded(readings, totals)
    has_offset = (has_offset or is_rounded) and plan.is_multiplexed and len(plan.rows) > 64
    noise = _capped_noise(noise, plan, values)
    if is_rounded and plan.is_multiplexed:
        # Dim references all read the same count, which hides the rounding of the patterns.
        noise = max(noise or 0, ROUNDING_NOISE)
    measurements = Measurements(plan, values, noise, has_offset)
    if readings.is_spectral:
        # Each band's own, and no more than its quietest values allow.
        own = [_capped_noise(each.noise, plan, values[[k]]) or 0 for k, each in enumerate(channels)]
        measurements = denoise_bands(plan, values, np.maximum(own, ROUNDING_NOISE))
    return Preprocessed(measurements, left_out, warnings + left_out.warnings(len(plan.rows)))


def _is_coarsely_rounded(readings: Readings, totals: Doubles) -> bool:
    """Whether rounding the open and closed levels to whole counts would leave a speck.

    Their error is in every value, and so adds up in the one cell that every pattern opens. With
    over a count of light for each pattern, that harms the cell less than freeing it does.
    """
    is_dim = np.median(totals) < len(readings.plan.rows)
    return bool(readings.has_closed and is_dim and not np.any(readings.levels % 1 > 0))


def _spread_of_takes(rows: Integers, values: Doubles) -> float:
    order = np.argsort(rows, kind="stable")
    differences = np.diff(values[order])[np.diff(rows[order]) == 0]
    return spread(differences) / math.sqrt(2) if len(differences) >= 10 else 0.0


def _merge_takes(
    rows: Integers, values: Doubles, noise: float | None, totals: Doubles
) -> tuple[Integers, Doubles, Integers]:
    """Each row once, in the order taken, with the mean and the number of its agreeing takes."""
    if len(np.unique(rows)) == len(rows):
        return rows, values, np.ones(len(rows), np.int64)
    tolerance = noise or 0.01 * float(abs(totals).mean())
    agrees = agreeing_takes(rows, values.mean(axis=0), tolerance)
    rows, values = rows[agrees], values[:, agrees]
    _, groups, takes = np.unique(rows, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(groups, channel) / takes for channel in values])
    firsts = first_takes(rows)
    return rows[firsts], means[:, groups[firsts]], takes[groups[firsts]]


def _clean(
    plan: Plan,
    values: Doubles,
    totals: Doubles,
    takes: Integers,
    noise: float | None,
    is_balanced: bool,
) -> tuple[Plan, Doubles, list[str]]:
    """Take out outliers and any common offset, and put row 0 in front.

    Values are balanced if they come from pairs whose sums were sound, and so vouch for them.
    """
    if not plan.is_multiplexed:
        return plan, values, []
    channels = list(zip(values, totals, strict=True))
    # The limits for exact readings are strict enough that no scene passes them.
    # Pairs have hardly any offset, so a corner as large as a partial set resolves is believed too.
    parts = len(plan.rows) if is_balanced else plan.size.cells
    plain = np.array([_offset(*each, parts, None) for each in channels])
    offsets = np.array([_offset(*each, plan.size.cells, noise) for each in channels])
    if is_balanced and abs(offsets).sum() > _LARGE_OFFSET * abs(totals).sum():
        offsets = plain
    values = values - offsets[:, None]
    confirmed = (takes > 1) | is_balanced
    sane = ~outlying_values(plan, values.sum(axis=0), float(totals.sum()), confirmed)
    warnings = []
    if abs(plain).sum() > _LARGE_OFFSET * abs(totals).sum():
        warnings.append(
            f"the readings share an offset of {offsets.mean():.3g}, which was taken off. "
            "Light that leaks past closed cells, or a clipped row 0, does that."
        )
    plan = replace(plan, rows=np.r_[0, plan.rows[sane]])
    return plan, np.c_[totals, values[:, sane]], warnings


def _offset(values: Doubles, total: float, cells: int, noise: float | None) -> float:
    """What all values have in common, if that is more than a scene would give them.

    One cell is open in every pattern, so an error in the open or closed level, or a panel
    that opens more slowly than it closes, would otherwise become a spike in that cell.
    """
    if len(values) < 32 or not total:
        return 0.0
    spreads = local_spread(values - np.median(values)) + 1e-9 * abs(total)
    # A median weighted towards the quiet values, since the others have heavy tails.
    offset = float(np.quantile(values, 0.5, weights=1 / spreads, method="inverted_cdf"))
    uncertainty = 1.25 / np.sqrt(np.sum(spreads**-2.0))
    smallest = 3 * uncertainty
    if (noise or 0) < 1e-7 * abs(total):
        # These may be exact readings of a scene whose corner is one of its bright cells.
        bright_cell = (total**2 + np.sum((values - offset) ** 2)) / abs(total) / cells
        smallest = max(5 * uncertainty, 3 * bright_cell)
    return offset if smallest < abs(offset) < abs(total) / 2 else 0.0


def _capped_noise(noise: float | None, plan: Plan, values: Doubles) -> float | None:
    """Noise is no larger than the quietest stretch of values, whatever the references say."""
    if noise is None or not plan.is_multiplexed or len(plan.rows) < 128:
        return noise
    return min(noise, float(local_spread(np.sqrt(np.mean(values[:, 1:] ** 2, axis=0)), 128).min()))


def _count_left_out(readings: Readings, whole: Mask, used: Integers) -> LeftOut:
    rows = readings.plan.rows
    unused = ~np.isin(rows, used) & (rows != readings.plan.reference_row)
    outlying = np.unique(rows[unused & whole])
    clipped = np.setdiff1d(rows[unused & readings.clipped], outlying)
    lost = len(np.unique(rows[unused])) - len(outlying) - len(clipped)
    return LeftOut(lost + readings.skipped, len(clipped), len(outlying))
