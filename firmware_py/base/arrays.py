"""The array types that the packages share, and helpers for arrays of row and column numbers.

The kernels' float32 arrays are `kernels.arrays.Floats`.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.errors import InputError

Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


def next_power_of_two(number: int) -> int:
    """The least power of two that is at least `number`."""
    return 1 << (number - 1).bit_length()


def first_takes(rows: Integers) -> Integers:
    """The places at which a row comes for the first time, in rising order."""
    return np.sort(np.unique(rows, return_index=True)[1])


def check_range(numbers: Integers, limit: int, subject: str) -> None:
    """Raise InputError unless all lie from 0 to below `limit`. `subject` begins the message."""
    for number in (numbers.min(), numbers.max()):
        if not 0 <= number < limit:
            raise InputError(f"{subject} numbered {number}, outside 0 to {limit - 1}.")
