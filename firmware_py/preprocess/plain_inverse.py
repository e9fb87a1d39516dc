"""Rough pictures from Hadamard values with no prior, by which readings are judged."""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask, next_power_of_two
from firmware_py.patterns.hadamard import HadamardPlan

_FITTING_PASSES = 4


def fit_picture(plan: HadamardPlan, shares: Doubles, left_out: Mask) -> tuple[Doubles, Doubles]:
    """A picture of mean one that fits the shares of the total, and what it leaves unexplained.

    Unless the sides are powers of two, patterns overlap, and even a blank scene gives some a
    large share. So only what is unexplained tells a suspect's strength.
    """
    rows, columns, cells = plan.rows, plan.permutation, plan.size.cells
    step = cells / next_power_of_two(int(columns.max()) + 1)
    picture = np.ones(cells)
    for _ in range(_FITTING_PASSES):
        unexplained = shares - transform(columns, picture, rows) / cells
        picture += step * transform(rows, np.where(left_out, 0, unexplained), columns)
    return picture, unexplained


def transform(places: Integers, values: Doubles, wanted: Integers) -> Doubles:
    """Some entries of the Hadamard transform of a vector that is zero but at `places`."""
    from kernels import fwht  # Numba is slow to load, and most readings need no picture here.

    vector = np.zeros(next_power_of_two(int(max(places.max(), wanted.max())) + 1), np.float32)
    vector[places] = values
    fwht(vector)
    return vector[wanted].astype(np.float64)
