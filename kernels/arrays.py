"""The memory that callers give to kernels."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.uint32]
Shape = tuple[int, int]
"""Down, then across."""

_CACHE_LINE = 64


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = 4 * math.prod(shape)
    # `zeros` would leave the pages to be found, or not, in the middle of a solve.
    memory = np.full(size + _CACHE_LINE, 0, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)


def round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple
