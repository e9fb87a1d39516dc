"""Finding the order of patterns that a list of readings was really taken in."""

from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.hadamard import HadamardPlan, walsh_rows
from firmware_py.patterns.orders import fits_order, list_plan
from firmware_py.patterns.plan import Plan
from firmware_py.patterns.registry import LIST_ORDERS
from firmware_py.preprocess.coherence import clearly_best, coherence
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.spectrum_fit import LEAST_FALL, MOST_LINES, spectrum_fit


def _is_like_a_raster(series: Doubles, width: int) -> bool:
    """Whether the readings, laid out line by line, are alike from one line to the next."""
    series = series[:MOST_LINES]
    if len(series) < max(8 * width, 128) or not np.isfinite(series).any():
        return False
    # Cut off, so that a few large ones do not decide.
    series = series.clip(*np.nanquantile(series, [0.02, 0.98]))
    grid = np.nan_to_num(series - np.nanmean(series))[: len(series) // width * width]
    grid = grid.reshape(-1, width)
    grid -= grid.mean(axis=1, keepdims=True)  # Drift makes whole lines alike.
    down, across = np.mean(grid[1:] * grid[:-1]), np.mean(grid[:, 1:] * grid[:, :-1])
    return bool(min(down, across) > 0.3 * grid.var())


def better_order(
    readings: Readings, series: Doubles, values: Doubles, others: dict[str, Plan]
) -> str | None:
    """The name of an order that fits clearly better. `values` are the `series` less its middle."""
    plan = readings.plan
    stated = spectrum_fit(plan, values)
    can_be_raster = stated.fall < LEAST_FALL and not readings.is_paired
    if can_be_raster and _is_like_a_raster(series, plan.size.width):
        return "raster" if isinstance(plan, HadamardPlan) else None
    # A raster's first cell is like any other, whereas row 0 is the outermost.
    starts_with_row_0 = abs(series[0] - np.nanmedian(series)) > np.nanmax(abs(values))
    if not (isinstance(plan, HadamardPlan) or starts_with_row_0):
        return None
    coherences = {name: coherence(other, values) for name, other in others.items()}
    if name_of_best := clearly_best(coherences, coherence(plan, values)):
        return name_of_best
    fits = {name: spectrum_fit(other, values) for name, other in others.items()}
    better = [name for name, fit in fits.items() if fit.beats(stated)]
    return max(better, key=fits.__getitem__, default=None)


def other_orders(plan: Plan, seed: int, square_order: str | None) -> dict[str, Plan]:
    """What the plan would be by each other name. A square has an order along each side."""
    if square_order in ("natural", "sequency"):
        rows = walsh_rows(plan.size)
        if square_order == "natural":
            return {"sequency": replace(plan, rows=rows[plan.rows])}
        if fits_order("natural", plan.size):
            return {"natural": replace(plan, rows=np.argsort(rows)[plan.rows])}
        return {}
    names = (name for name in LIST_ORDERS if fits_order(name, plan.size))
    plans = {name: list_plan(name, plan.size, len(plan.rows), seed) for name in names}
    return {name: other for name, other in plans.items() if len(other.rows) == len(plan.rows)}
