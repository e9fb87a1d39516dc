"""The fast Walsh-Hadamard transform."""

import numpy as np

from kernels.arrays import Floats
from kernels.compiler import inline, kernel
from kernels.octets import hadamard, load_octet, store_octet
from kernels.vector import LANES, hadamard_of_lanes, load, store

# 32 kB: a block goes through all of its stages while it is in the first-level cache.
_BLOCK = 8192


def fwht(values: Floats) -> None:
    """Multiply `values` by Sylvester's Hadamard matrix in place: natural order, unnormalised."""
    if not isinstance(values, np.ndarray):
        raise TypeError(f"fwht takes a NumPy array, not a {type(values).__name__}")
    if values.dtype != np.float32:
        raise TypeError(f"fwht takes float32 values, not {values.dtype}")
    if values.ndim != 1:
        raise ValueError(f"fwht takes a one-dimensional array, not one of shape {values.shape}")
    if values.size.bit_count() != 1:
        raise ValueError(f"fwht takes a length that is a power of two, not {values.size}")
    flags = values.flags
    if not (flags.c_contiguous and flags.aligned):
        raise ValueError("fwht takes a contiguous, aligned array: pass a copy of this view")
    if not flags.writeable:
        raise ValueError("fwht works in place, but the array is read-only")
    _transform(values)


@kernel
def _transform(values: Floats) -> None:
    length = len(values)
    if length < 8 * LANES:
        _transform_short(values)
        return
    block = min(length, _BLOCK)
    for start in range(0, length, block):
        _first_stages(values, start, start + block)
        _later_stages(values, start, block, 8 * LANES)
    _later_stages(values, 0, length, block)


@inline
def _transform_short(values: Floats) -> None:
    span = 1
    while span < len(values):
        for low in range(len(values)):
            if not low & span:
                a, b = values[low], values[low + span]
                values[low], values[low + span] = a + b, a - b
        span *= 2


@inline
def _first_stages(values: Floats, start: int, stop: int) -> None:
    """Transform each run of eight vectors."""
    for at in range(start, stop, 8 * LANES):
        a, b, c, d, e, f, g, h = hadamard(load_octet(values, at, LANES))
        a, b = hadamard_of_lanes(a), hadamard_of_lanes(b)
        c, d = hadamard_of_lanes(c), hadamard_of_lanes(d)
        e, f = hadamard_of_lanes(e), hadamard_of_lanes(f)
        g, h = hadamard_of_lanes(g), hadamard_of_lanes(h)
        store_octet(values, at, LANES, (a, b, c, d, e, f, g, h))


@inline
def _later_stages(values: Floats, start: int, length: int, span: int) -> None:
    """Join transforms of `span` values into one of `length`, three stages a pass if possible."""
    while 8 * span <= length:
        for group in range(start, start + length, 8 * span):
            for at in range(group, group + span, LANES):
                store_octet(values, at, span, hadamard(load_octet(values, at, span)))
        span *= 8
    while span < length:
        for group in range(start, start + length, 2 * span):
            for at in range(group, group + span, LANES):
                a, b = load(values, at), load(values, at + span)
                store(values, at, a + b)
                store(values, at + span, a - b)
        span *= 2
