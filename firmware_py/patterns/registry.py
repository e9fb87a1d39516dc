"""The pattern sets that --patterns offers. It imports no NumPy, so that `--help` is quick."""

import re
from typing import NamedTuple

from firmware_py.base.errors import InputError


class PatternSet(NamedTuple):
    """Where a subclass of `Plan` is, as MODULE:CLASS in this package."""

    location: str
    is_hadamard: bool = True
    """Whether its patterns are Hadamard rows, which a readings table can name."""


PATTERN_SETS = {
    "variable": PatternSet("variable:VariableDensity"),
    "permuted": PatternSet("permuted:Permuted"),
    "zigzag": PatternSet("zigzag:Zigzag"),
    "raster": PatternSet("raster:Raster", is_hadamard=False),
}
HADAMARD_SETS = tuple(name for name, each in PATTERN_SETS.items() if each.is_hadamard)
COLOUR_PLAN = "colour:ColourPlan"
"""What any set of Hadamard rows becomes with `--colour`."""

MASKS = "masks"
"""The name that a capture of a user's own masks gives to its pattern set."""

LIST_ORDERS = (*HADAMARD_SETS, "natural", "sequency", "cake-cutting", "russian-dolls", "raster")
"""What `--patterns` may say. `orders.py` makes the plans of those that are no pattern set."""

AXES = ("walsh", "natural", "paley")
KEYS = ("lines", "columns", "sum", "product", "maximum", "radius")
TIES = ("down", "across", "around", "sum", "natural", "transposed")
"""The choices that describe any other order, as AXES-KEY[-TIES[-reversed][-alternating]]."""

ONLY = ":only"
"""After an order's name, it keeps the readings in that order however badly they fit."""


def check_order(name: str) -> None:
    """Raise InputError unless the name is one of `LIST_ORDERS`, or describes an order."""
    axes, keys, ties = map("|".join, (AXES, KEYS, TIES))
    described = f"({axes})-({keys})(-({ties})(-reversed)?(-alternating)?)?"
    if name not in LIST_ORDERS and not re.fullmatch(described, name):
        raise InputError(
            f"there is no pattern set {name!r}: use one of {', '.join(LIST_ORDERS)}, or describe "
            f"one as {{{axes}}}-{{{keys}}}[-{{{ties}}}[-reversed][-alternating]]."
        )


def location_of(name: str) -> str:
    """Where the `Plan` of a capture's patterns is. Raises InputError for an unknown name."""
    if name == MASKS:
        return "shown_masks:ShownMasks"
    if name in PATTERN_SETS:
        return PATTERN_SETS[name].location
    check_order(name)
    return "orders:Ordered"
