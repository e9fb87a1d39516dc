"""How fine each pattern is: how many edges it has between open and closed cells."""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.plain_inverse import transform

# The columns of neighbouring cells differ in a few dozen ways at most, unless they are shuffled.
_MOST_WAYS = 48


def neighbour_ways(plan: Plan) -> list[tuple[Integers, Doubles]] | None:
    """Down and across: the products of neighbours' columns, and how often a line has each.

    None if the cells are shuffled, or the patterns are not Hadamard's.
    """
    if not isinstance(plan, HadamardPlan):
        return None
    columns, found = plan.permutation.reshape(plan.size.shape), []
    for grid in (columns, columns.T):
        lines = grid[:, :: max(1, grid.shape[1] // 16)]
        ways, counts = np.unique(lines[1:] ^ lines[:-1], return_counts=True)
        if len(ways) > min(_MOST_WAYS, lines.size / 3):
            return None
        found.append((ways, counts / lines.shape[1]))
    return found


def is_dimmed_evenly(plan: Plan) -> bool:
    """Whether a loss at each edge dims a pattern's value by the same share as its light.

    Such a loss is a slight blur. That is a factor for each Walsh pattern, but for no other.
    """
    return plan.row_count == plan.size.cells and neighbour_ways(plan) is not None


def sign_changes(plan: Plan) -> Doubles | None:
    """(2, rows): each pattern's edges down a column and across a line. None if all are alike."""
    if (found := neighbour_ways(plan)) is None:
        return None
    changes = np.zeros((2, len(plan.rows)))
    for along, (ways, counts) in zip(changes, found, strict=True):
        for way, count in zip(ways, counts, strict=True):
            along += count * (np.bitwise_count(plan.rows & way) & 1)
    return changes


def unlike_neighbours(plan: HadamardPlan, picture: Doubles) -> Doubles:
    """(2, rows): how many of a cell's two neighbours down, and across, are in the other state.

    It is the mean over all cells, each weighted by its light in the flat `picture`.
    """
    columns, light = plan.permutation.reshape(plan.size.shape), picture.reshape(plan.size.shape)
    counts = np.zeros((2, len(plan.rows)))
    for along, grid, lit in zip(counts, (columns, columns.T), (light, light.T), strict=True):
        if len(grid) > 1:
            # Two cells differ in the rows where the product of their columns is -1.
            ways = np.bincount((grid[1:] ^ grid[:-1]).ravel(), (lit[1:] + lit[:-1]).ravel())
            ways = ways / light.sum()
            along += (ways.sum() - transform(np.arange(len(ways)), ways, plan.rows)) / 2
    return counts
