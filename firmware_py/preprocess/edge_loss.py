"""Light lost at cell edges, found in single readings, which have no pair's sum to show it.

If a pattern and its complement each lose a share s of their light, a value v is read as
v (1 - s) - s T, where T is the total. A scene may make any one value negative, but only a loss or
an offset makes them so on the whole, and only a loss follows each pattern's edges.
"""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.fineness import is_dimmed_evenly, sign_changes, unlike_neighbours
from firmware_py.preprocess.plain_inverse import fit_picture, transform
from firmware_py.preprocess.robust_statistics import local_spread, robust_fit, spread

MOST_LINES = 16384
_FEWEST_VALUES = 32
# The values' middle must lie this many standard errors below zero.
_SURE = 3.0
# A larger share is a signal with no mean, and undoing it would leave only noise.
_MOST_LOSS = 0.8
# A loss must fit better than an even offset, by this sum of squared standard errors. Lower would
# take a detail in the picture's corner for one. Shuffled cells leave less doubt.
_LEAST_EVIDENCE, _LEAST_IF_SHUFFLED = 20.0, 3.0
# What each term of a fit must gain, in the same unit.
_TERM_COST = 12.0
# A loss by diffraction levels off. It is half done at one of these shares of the most edges.
_REACHES = np.geomspace(0.01, 1, 14)
# The first takes the scene for even, and each later one has the light on the edges more exactly.
_PASSES = 3


def without_edge_loss(
    plan: Plan, values: Doubles, totals: Doubles, has_closed: bool
) -> Doubles | None:
    """The (channels, rows) values as if no light were lost, or None if none was.

    Row 0 is not among them. `totals` has each channel's. If the closed frame was read too, there
    is no other reason to expect an offset.
    """
    if not isinstance(plan, HadamardPlan) or len(plan.rows) < _FEWEST_VALUES or totals.min() <= 0:
        return None
    if not _is_mostly_negative(values.sum(axis=0)):
        return None
    cells, changes = plan.size.cells, sign_changes(plan)
    is_shuffled = changes is None
    least = -_TERM_COST if has_closed else _LEAST_IF_SHUFFLED if is_shuffled else _LEAST_EVIDENCE
    # Unless the sides are powers of two, even a blank scene has values.
    blank = transform(plan.permutation, np.ones(cells), plan.rows) / cells

    def restored(shares: Doubles) -> Doubles | None:
        undone = blank
        for _ in range(_PASSES):
            rough, _ = fit_picture(plan, undone, np.zeros(len(shares), np.bool_))
            edges = unlike_neighbours(plan, rough.clip(0, np.quantile(rough, 0.995)) + 1e-3)
            lost, evidence, levels_off = _lost_shares(edges, changes, blank - shares)
            undone = shares + lost
            if levels_off or is_dimmed_evenly(plan):
                undone /= 1 - lost.clip(max=_MOST_LOSS)
        is_loss = evidence > least and np.median(lost) > 0 and lost.max() < _MOST_LOSS
        return undone if is_loss else None

    channels = [restored(each / total) for each, total in zip(values, totals, strict=True)]
    if all(each is None for each in channels):
        return None
    both = zip(channels, values, totals, strict=True)
    return np.array([old if new is None else new * total for new, old, total in both])


def _is_mostly_negative(values: Doubles) -> bool:
    """Whether the later half of the values, which are the quietest, lie below zero."""
    later = values[len(values) // 2 :]
    middle, steps = np.median(later), np.diff(later)
    error = 1.25 * spread(steps) / np.sqrt(2 * len(later))
    return bool(middle < -_SURE * error - 1e-5 * abs(values).max())


def _lost_shares(
    edges: Doubles, changes: Doubles | None, deficits: Doubles
) -> tuple[Doubles, float, bool]:
    """Each pattern's lost share, the evidence over an offset, and whether the loss levels off.

    `edges` is from `unlike_neighbours`, and `changes` from `sign_changes`.
    """
    both, ones = edges.sum(axis=0), np.ones(len(deficits))
    lines = np.arange(0, len(both), len(both) // MOST_LINES + 1)
    lines = lines[np.argsort(both[lines], kind="stable")]
    steps = np.diff(deficits[lines], prepend=deficits[lines[1]])
    errors = local_spread(steps, len(lines) if changes is None else 16) / np.sqrt(2) + 1e-5

    def fit(*terms: Doubles, offset: bool = False) -> tuple[float, Doubles]:
        columns = np.column_stack([*terms, *[ones] * offset])
        misfit, factors = robust_fit(columns[lines], deficits[lines], errors)
        cost = _TERM_COST * len(factors)
        return misfit + cost, columns[:, : len(terms)] @ factors[: len(terms)]

    fits = [fit(both)]
    if changes is not None:
        fits += [fit(*edges), fit(both, offset=True), fit(*edges, offset=True)]
    straight = len(fits)
    if changes is not None:
        fineness = changes.sum(axis=0) / changes.sum(axis=0).max()
        fits += [fit(fineness / (fineness + reach), both) for reach in _REACHES]
    best = int(np.argmin([misfit for misfit, _ in fits]))
    return fits[best][1], fit(offset=True)[0] - fits[best][0], best >= straight
