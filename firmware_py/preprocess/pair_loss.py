"""Light lost at cell edges, found in the sums of patterns and their complements."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.fineness import neighbour_ways, sign_changes
from firmware_py.preprocess.robust_statistics import robust_fit, running_median, spread

# Patterns on either side that tell a loss. More are steadier, but lag where it changes quickly.
_REACH = 4
_FEWEST_PAIRS, _MOST_PAIRS = 32, 4096
# A loss at every edge is believed if it leaves this share of the sums' changes. Each fit of it
# knows the light better than the last.
_LEFT_BY_EDGES, _FITS = 0.7, 4
# A smaller difference between coarse and fine patterns makes no pair look like an outlier.
_LEAST_LOSS = 0.02


def passed_by_edges(plan: Plan, sums: Doubles) -> Doubles | None:
    """The share of the light that each pair passes, if its `sums` show a loss at every edge.

    A pattern has all the edges of one way or none, so each way's loss is fitted. That is done on
    the changes from pair to pair, in which there is next to no drift.
    """
    if len(sums) < _FEWEST_PAIRS or (found := neighbour_ways(plan)) is None or np.median(sums) <= 0:
        return None
    ways = np.concatenate([ways for ways, _ in found])
    if len(sums) < 4 * len(ways):
        return None
    light, passed = np.full(len(sums), np.median(sums)), np.ones(len(sums))
    lines = np.arange(1, len(sums), len(sums) // _MOST_PAIRS + 1)
    now, before = (
        np.bitwise_count(plan.rows[each, None] & ways) & 1 for each in (lines, lines - 1)
    )
    terms, raw = before.astype(np.float64) - now, spread(np.diff(sums), 0.8)
    for _ in range(_FITS):
        error = spread(np.diff(sums / passed), 0.8) / np.median(light) + 1e-9
        _, losses = robust_fit(terms, (sums[lines] - sums[lines - 1]) / light[lines], error)
        passed.fill(1)
        for way, loss in zip(ways, losses, strict=True):
            passed -= loss * (np.bitwise_count(plan.rows & way) & 1)
        if passed.min() <= 0 or (light := running_median(sums / passed, 8)).min() <= 0:
            return None
    is_better = spread(np.diff(sums / passed) * passed[1:], 0.8) < _LEFT_BY_EDGES * raw
    return passed if is_better and np.median(passed) < 1 else None


def passed_shares(plan: Plan, sums: Doubles) -> Doubles:
    """The light that pairs of each one's fineness pass, as a share of what the coarsest do.

    Micromirrors and LCDs lose light at the edges between open and closed cells. All are 1 if the
    pairs' `sums` do not show that. Where patterns come from coarse to fine, it takes in drift too.
    """
    even = np.ones(len(sums))
    if len(sums) < _FEWEST_PAIRS or np.median(sums) <= 0 or (changes := sign_changes(plan)) is None:
        return even
    edges = changes.sum(axis=0)
    # Patterns that are equally fine are mixed, lest a run of faulty pairs stay together.
    order = np.lexsort((np.random.RandomState(0).rand(len(sums)), edges))
    ranked = sums[order]
    typical = running_median(ranked, _REACH)
    # The loss is steepest among the coarsest, where a reflected window would flatten it.
    typical[:_REACH] = [np.median(ranked[: 2 * k + 1]) for k in range(_REACH)]
    coarse, fine = np.median(ranked[: 2 * _REACH]), np.median(ranked[len(sums) // 2 :])
    if typical.min() <= 0 or coarse - fine < max(_LEAST_LOSS * coarse, spread(np.diff(ranked))):
        return even
    even[order] = typical / coarse
    return even
