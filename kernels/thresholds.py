"""Shrinking coefficients, and choosing the threshold that keeps a given share of them."""

import numpy as np
from numpy.typing import NDArray

from kernels.compiler import inline, kernel
from kernels.vector import Vector, if_above

Histogram = NDArray[np.uint32]
"""Counts of magnitudes by the upper half of their float32 bits: 128 bins to an octave."""

BINS = 1 << 15

SOFT = 1.0
HARD = 1e30


@inline
def shrink(value: Vector, threshold: Vector, steepness: Vector) -> Vector:
    """Zero up to the threshold, then rising at `steepness` until it meets the value itself.

    A steepness of `SOFT` gives the soft threshold, and `HARD` the hard one.
    """
    below = if_above(value, threshold, threshold, value)
    ramp = (value - if_above(below, 0 - threshold, below, 0 - threshold)) * steepness
    return if_above(ramp * ramp, value * value, value, ramp)


@inline
def bin_of(value: np.float32) -> int:
    return int(np.float32(value).view(np.uint32) >> 16 & (BINS - 1))


@kernel
def threshold_keeping(histogram: Histogram, fraction: float) -> float:
    """The magnitude that `fraction` of the counted coefficients exceed."""
    wanted = fraction * histogram.sum()
    for index in range(BINS - 1, 0, -1):
        count = histogram[index]
        if count > wanted:
            # Within a bin, a float's bits rise in step with its value.
            return float(np.uint32((index + 1 - wanted / count) * 65536).view(np.float32))
        wanted -= count
    return 0.0
