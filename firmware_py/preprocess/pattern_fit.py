"""Whether a table's readings belong to the patterns that they are said to, and what else fits.

Two things hold for nearly any scene: row 0 reads furthest from the middle, and coarse patterns
depart further from it than fine ones. The limits were set on photographs and drawn test scenes.
"""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.preprocess.coherence import coherence, shows_scene
from firmware_py.preprocess.fineness import sign_changes
from firmware_py.preprocess.order_search import better_order, other_orders
from firmware_py.preprocess.plain_inverse import transform
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import running_median, spread
from firmware_py.preprocess.spectrum_fit import spectrum_fit

_FEWEST_LINES = 32
# In standard errors: a statistic under this may be chance.
_CHANCE = 3.5
# With fewer lines, a true scene may show no more than chance does.
_LINES_TO_TELL_NOISE = 200
# As a share of the mean. A picture of less contrast is a blank scene with some noise.
_LEAST_CONTRAST = 0.15


def misfit_warnings(
    readings: Readings, seed: int, patterns: str | None, is_square: bool
) -> list[str]:
    """A warning if the readings do not fit their patterns. A list names its `patterns`."""
    plan, values = readings.plan, departures(readings)
    if np.isfinite(values).sum() < _FEWEST_LINES:
        return []
    start = "the readings do not seem to fit their patterns"
    is_list = patterns is not None
    is_numbered_in_turn = np.array_equal(plan.rows, np.arange(len(plan.rows)))
    if is_list or is_numbered_in_turn:
        others = other_orders(plan, seed, patterns if is_square else None)
        if name := better_order(readings, _series(readings), values, others):
            remedy = "Pass" if is_list else "Delete the column `row`, and pass"
            return [f"{start}, but do fit the order {name}. {remedy} --patterns {name}."]
    if not isinstance(plan, HadamardPlan):
        return []
    advice = "Check --size, --patterns, --seed, --permutation, --pairs and --shift."
    if _is_row_0_ordinary(readings):
        return [f"{start}: row 0 opens every cell, yet reads like the others. {advice}"]
    if shows_scene(coherence(plan, values)):
        return []
    opened, middle = open_and_middle(readings)
    total = abs(opened - middle) * (1 + readings.is_paired)
    if not total > 0:
        total = abs(float(np.nanmedian(readings.levels.sum(axis=0)))) * (1 + readings.is_paired)
    if not total > 1e-9 * np.nanmax(abs(values)):
        return []
    is_guessed = readings.has_offset and math.isfinite(opened)
    if is_guessed and np.mean(_picture(plan, values / total) < -1.5) > 0.15:
        return [f"{start}: row 0 is too faint for them. If its reading is missing, try --shift -1."]
    if _is_like_noise(plan, values / total):
        return [f"{start}, or are mostly noise: they show no scene. {advice}"]
    return []


def _series(readings: Readings) -> Doubles:
    levels = readings.levels - readings.complements if readings.is_paired else readings.levels
    return levels.sum(axis=0)


def departures(readings: Readings) -> Doubles:
    """(lines,): from the middle, which may drift. NaN for row 0 and for lost readings."""
    values = np.where(readings.plan.rows == 0, np.nan, _series(readings))
    known = np.isfinite(values)
    if known.any() and not readings.is_paired:
        # The mean of each block's middle half stands for it: one at every line would be slow.
        kept = values[known]
        blocks = np.sort(np.pad(kept, (0, -len(kept) % 32), "reflect").reshape(-1, 32))
        values[known] -= running_median(blocks[:, 8:24].mean(axis=1), 1).repeat(32)[: len(kept)]
    return values


def _is_row_0_ordinary(readings: Readings) -> bool:
    """Whether other rows read well above row 0, and others well below it."""
    series, is_open = _series(readings), readings.plan.rows == 0
    opens, others = (series[each & np.isfinite(series)] for each in (is_open, ~is_open))
    if not len(opens) or len(others) < _FEWEST_LINES:
        return False
    opened, middle = np.median(opens), np.median(others)
    # Glitches may lie further out still, so a row 0 of about the whole light is believed.
    half = abs(np.nanmedian(readings.levels.sum(axis=0)))
    if abs(opened - middle) > max(0.3 * half, np.quantile(abs(others - middle), 0.98)):
        return False
    margin = 0.1 * np.ptp(others)
    return bool(others.min() + margin < opened < others.max() - margin)


def open_and_middle(readings: Readings) -> tuple[float, float]:
    """The median level of row 0 and that of the others, or NaN."""
    levels, is_open = readings.levels.sum(axis=0), readings.plan.rows == 0
    opens, others = (levels[each & np.isfinite(levels)] for each in (is_open, ~is_open))
    if not len(opens) or len(others) < _FEWEST_LINES:
        return math.nan, math.nan
    return float(np.median(opens)), float(np.median(others))


def _picture(plan: HadamardPlan, shares: Doubles) -> Doubles:
    """(height, width): the plain inverse less its mean, over that mean."""
    known, cells = np.isfinite(shares), plan.size.cells
    rows, columns = plan.rows[known], plan.permutation
    # Unless the sides are powers of two, a blank scene gives shuffled patterns values like noise.
    blank = transform(columns, np.ones(cells), rows) / cells if sign_changes(plan) is None else 0
    picture = transform(rows, shares[known] - blank, columns)
    picture[0] = np.median(picture)  # The first cell takes any error in the middle.
    return (picture - picture.mean()).reshape(plan.size.shape)


def _is_like_noise(plan: HadamardPlan, shares: Doubles) -> bool:
    """Whether there are enough values to show a scene, and they show none."""
    sizes, cells = abs(shares[np.isfinite(shares)]), plan.size.cells
    _, fall, count = spectrum_fit(plan, shares)
    if count < _LINES_TO_TELL_NOISE or abs(fall) * math.sqrt(count) > _CHANCE:
        return False
    if np.median(sizes) <= 1e-6 * sizes.max():
        return False  # An exact drawing of a few blocks.
    is_scrambled = sign_changes(plan) is None
    if is_scrambled and len(sizes) / math.sqrt(cells) < 3 * _CHANCE:
        return False
    if (picture := _picture(plan, shares)).std() < _LEAST_CONTRAST:
        return False
    grid = picture / picture.std()
    powers = np.linalg.svd(grid[:128, :128], compute_uv=False) ** 2
    if powers[0] > 0.7 * powers.sum():
        return False  # The lines are alike, as in stripes and chequers.
    if not is_scrambled and sizes.max() > 6 * spread(sizes):
        # A faint scene in noise has a few large values. One in the wrong order has all sizes.
        return spread(sizes, 0.95) > 1.5 * spread(sizes)
    stars = np.mean(grid**3) / math.sqrt(6)
    down, across = np.mean(grid[1:] * grid[:-1]), np.mean(grid[:, 1:] * grid[:, :-1])
    smooth = max(abs(down), abs(across), (down + across) / math.sqrt(2)) * is_scrambled
    return bool(max(abs(stars), smooth) * math.sqrt(cells) < _CHANCE)
