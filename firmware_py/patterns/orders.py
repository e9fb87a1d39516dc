"""The orders of a bare list or of a capture: our pattern sets, and other labs'."""

from itertools import product
from typing import Self

import numpy as np

from firmware_py.base.arrays import Integers, next_power_of_two
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import HadamardPlan, walsh_rows
from firmware_py.patterns.plan import Plan, make_plan
from firmware_py.patterns.raster import Raster
from firmware_py.patterns.registry import AXES, HADAMARD_SETS, KEYS, LIST_ORDERS, TIES, check_order

_SYNONYMS = {"natural": "natural-lines", "cake-cutting": "walsh-product-natural"}


class Ordered(HadamardPlan):
    """Another lab's order, as a capture shows it. No pattern is passed over for being too fine."""

    @classmethod
    def named(cls, name: str, size: Size, seed: int) -> Self:
        rows = list_plan(name, size, size.cells).rows
        # Row 0 is the reference, which some described orders do not begin with.
        return cls(size, np.r_[0, rows[rows != 0]], np.arange(size.cells))


def list_plan(name: str, size: Size, count: int, seed: int = 0) -> Plan:
    """The first `count` patterns of an order, or all of them if there are fewer."""
    check_order(name)
    if name in HADAMARD_SETS:
        return make_plan(name, size, count, seed)
    if name == "raster":
        return Raster(size, np.arange(min(count, size.cells)))
    if size.cells != next_power_of_two(size.cells):
        raise InputError(
            f"the {name} order needs sides that are powers of two, but the size is {size}. "
            "Check --size, or pass the patterns themselves with --masks."
        )
    if name == "sequency":
        rows = walsh_rows(Size(size.cells, 1))
    elif name == "russian-dolls":
        rows = _russian_dolls(size)
    else:
        rows = _described(size, count, *_SYNONYMS.get(name, name).split("-"))
    return HadamardPlan(size, rows[:count], np.arange(size.cells))


def usual_orders(size: Size) -> list[str]:
    """The orders that labs are likely to use at this size, the named and the simple ones first."""
    if size.cells != next_power_of_two(size.cells):
        return [*HADAMARD_SETS, "raster"]
    ends = ("", "-alternating", "-reversed", "-reversed-alternating")
    return [
        *LIST_ORDERS,
        *(f"{axes}-{key}" for key, axes in product(KEYS, AXES)),
        *(f"walsh-{key}-{ties}{end}" for end, ties, key in product(ends, TIES, KEYS[2:])),
        *(f"{axes}-sum-down-alternating" for axes in AXES),
    ]


def _described(
    size: Size, count: int, axes: str, key: str, ties: str = "down", *changes: str
) -> Integers:
    """At least the first `count` rows of an order that is described by its choices."""
    # No key puts a place before the bulk of those above it and to its left.
    lengths = np.minimum(4 * count // np.arange(1, size.height + 1), size.width)
    down = np.repeat(np.arange(size.height), lengths)
    across = np.arange(len(down)) - (np.cumsum(lengths) - lengths)[down]
    keys = {
        "lines": down,
        "columns": across,
        "sum": down + across,
        "product": (down + 1) * (across + 1),
        "maximum": np.maximum(down, across),
        "radius": down**2 + across**2,
    }[key]
    early = keys <= np.sort(keys)[:count][-1]
    down, across, keys = down[early], across[early], keys[early]
    high, low = _axis(axes, size.height)[down], _axis(axes, size.width)[across]
    within = {
        "down": down * size.width + across,
        "across": across * size.height + down,
        "around": down - across,
        "sum": (down + across) * size.height + down,
        "natural": high * size.width + low,
        "transposed": low * size.height + high,
    }[ties] * (-1 if "reversed" in changes else 1)
    if "alternating" in changes:
        within = np.where(np.unique(keys, return_inverse=True)[1] % 2, within, -within)
    return (high * size.width + low)[np.lexsort((within, keys))]


def _axis(kind: str, side: int) -> Integers:
    """The rows of Sylvester's matrix for one side, in natural, Walsh's or Paley's order."""
    places, walsh = np.arange(side), walsh_rows(Size(side, 1))
    paley = walsh[np.argsort(places ^ places >> 1)]
    return {"natural": places, "walsh": walsh, "paley": paley}[kind]


def _russian_dolls(size: Size) -> Integers:
    """Each coarser picture's whole set first (Sun and others, 2017), and then by blocks."""
    rows, (down, across) = walsh_rows(size), np.indices(size.shape).reshape(2, -1)
    down_bits, across_bits = np.frexp(down)[1], np.frexp(across)[1]
    quarter = np.select([down_bits > across_bits, down_bits < across_bits], [1, 2], 3)
    # The third quarter is the second one transposed, so its ties fall as theirs do.
    transposed = rows % size.width * size.height + rows // size.width
    ties, blocks = np.where(quarter == 2, transposed, rows), (down + 1) * (across + 1)
    return rows[np.lexsort((ties, blocks, quarter, np.maximum(down_bits, across_bits)))]
