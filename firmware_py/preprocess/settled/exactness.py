"""Proving that a table is exact, where it was computed from an image of whole grey levels.

Each cell is closed in none or in two of the Hadamard rows a, b and a XOR b. So the light that the
three hold back adds up to an even number of levels. Noise breaks that for half of all such triples,
even if the readings are whole counts.
"""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.model.measurements import Measurements

# Pairs are made of this many rows: enough to find triples in a hundredth of a scrambled set.
_ROWS = 400
# Each triple is found up to three times, so noise passes this many once in a billion.
_FEWEST_TRIPLES = 90
# In levels. It allows for the digits that a table was printed with.
_ROUNDING = 0.1


def is_exact(measurements: Measurements) -> bool:
    """Whether the values are plainly free of noise. False means only that this does not show."""
    rows, values = measurements.plan.rows, measurements.values
    if not measurements.plan.has_complements:
        return False
    a, b = np.triu_indices(min(len(rows), _ROWS), 1)
    order, wanted = np.argsort(rows), measurements.plan.product(rows[a], rows[b])
    c = order[np.searchsorted(rows, wanted, sorter=order) % len(rows)]
    triples = np.array([a, b, c])[:, (rows[c] == wanted) & (a > 0)]
    held_back = (values[:, :1] - values) / 2
    return triples.shape[1] >= _FEWEST_TRIPLES and all(_adds_up(x, triples) for x in held_back)


def _adds_up(light: Doubles, triples: Integers) -> bool:
    """Whether each triple is even, with a level of 1, of 1/255, or of the readings' least gap."""
    gaps = np.diff(np.sort(light))
    for level in (1, 1 / 255, gaps[gaps > 1e-12 * abs(light).max()].min(initial=np.inf)):
        counts = np.round(light / level)
        # If hardly any is odd, this is not the level, and the test could not fail.
        if abs(light / level - counts).max() < _ROUNDING and np.mean(counts % 2) > 0.25:
            return not np.any(counts[triples].sum(axis=0) % 2)
    return False
