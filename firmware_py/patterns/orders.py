"""The orders in which a bare list may hold its readings: our pattern sets, and other labs'."""

import numpy as np

from firmware_py.base.arrays import Integers, next_power_of_two
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import HadamardPlan, walsh_rows
from firmware_py.patterns.plan import Plan, make_plan
from firmware_py.patterns.raster import Raster
from firmware_py.patterns.registry import HADAMARD_SETS, LIST_ORDERS


def fits_order(name: str, size: Size) -> bool:
    """Whether the order exists at this size. Other labs' Hadamard orders need powers of two."""
    return name not in _HADAMARD_ORDERS or size.cells == next_power_of_two(size.cells)


def list_plan(name: str, size: Size, count: int, seed: int = 0) -> Plan:
    """The first `count` patterns of one of `LIST_ORDERS`, or all of them if there are fewer."""
    if name not in LIST_ORDERS:
        raise InputError(f"there is no pattern set {name!r}: use one of {', '.join(LIST_ORDERS)}.")
    if not fits_order(name, size):
        raise InputError(
            f"the {name} order needs sides that are powers of two, but the size is {size}. "
            "Check --size, or pass the patterns themselves with --masks."
        )
    if name in HADAMARD_SETS:
        return make_plan(name, size, count, seed)
    if name == "raster":
        return Raster(size, np.arange(min(count, size.cells)))
    return HadamardPlan(size, _HADAMARD_ORDERS[name](size)[:count], np.arange(size.cells))


def _natural(size: Size) -> Integers:
    return np.arange(size.cells)


def _sequency(size: Size) -> Integers:
    """By the sign changes along the whole row of the matrix."""
    return walsh_rows(Size(size.cells, 1))


def _cake_cutting(size: Size) -> Integers:
    """By the number of blocks of one sign (Yu, 2019)."""
    rows, (down, across) = walsh_rows(size), np.indices(size.shape).reshape(2, -1)
    return rows[np.lexsort((rows, (down + 1) * (across + 1)))]


def _russian_dolls(size: Size) -> Integers:
    """Each coarser picture's whole set first (Sun and others, 2017), and then by blocks."""
    rows, (down, across) = walsh_rows(size), np.indices(size.shape).reshape(2, -1)
    down_bits, across_bits = np.frexp(down)[1], np.frexp(across)[1]
    quarter = np.select([down_bits > across_bits, down_bits < across_bits], [1, 2], 3)
    # The third quarter is the second one transposed, so its ties fall as theirs do.
    transposed = rows % size.width * size.height + rows // size.width
    ties, blocks = np.where(quarter == 2, transposed, rows), (down + 1) * (across + 1)
    return rows[np.lexsort((ties, blocks, quarter, np.maximum(down_bits, across_bits)))]


_HADAMARD_ORDERS = {
    "natural": _natural,
    "sequency": _sequency,
    "cake-cutting": _cake_cutting,
    "russian-dolls": _russian_dolls,
}
