"""Colour from a grey sensor: a Hadamard plan over the panel's subpixels.

The red, green and blue stripes have two more column bits, 00, 01 and 11. So a row's two top bits
give the stripes the signs (+, +, +), (+, -, -), (+, +, -) or (+, -, +). The first kind are the grey
rows, and the others measure chroma. A product of patterns is still the XOR of their rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers, Mask, next_power_of_two
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.plan import Plan

_STRIPE_BITS = np.array([0b00, 0b01, 0b11])
# The top bits that set red, and green, against the other two. Crosstalk weakens green the most, so
# it is measured itself, and blue is what the two leave.
_CHROMA_BITS = np.array([0b01, 0b11])
# Of the first n patterns, _CHROMA_FACTOR * n ** _CHROMA_POWER are chroma: a sixth of 50, and a
# tenth of 600. Chroma is smoother than luminance, so its later patterns add less.
_CHROMA_FACTOR, _CHROMA_POWER = 0.36, 0.8


@dataclass(frozen=True)
class ColourPlan(Plan):
    """Its patterns and flat pictures are of (height, width, 3) subpixels, red first."""

    permutation: Integers
    """(cells,): the column that each cell has in the grey rows."""

    closed_value = -1
    has_complements = True
    leading_rows = (0,)
    is_colour = True

    @classmethod
    def of(cls, grey: Plan, columns: Integers) -> Self:
        """A whole set's rows in their order, with chroma from coarse to fine between them."""
        count = 2 * max(round(_CHROMA_FACTOR * len(grey.rows) ** _CHROMA_POWER / 2), 1)
        rows, changes = grey.rows, grey.sign_changes()
        if changes is not None:
            rows = rows[np.argsort(np.hypot(*changes), kind="stable")]
        chroma = np.ravel(rows[: count // 2, None] + _CHROMA_BITS * grey.row_count)
        numbers = np.arange(len(chroma))
        places = ((numbers + 1) / _CHROMA_FACTOR) ** (1 / _CHROMA_POWER) - numbers
        before = np.minimum(places.astype(np.int64), len(grey.rows))
        return cls(grey.size, np.insert(grey.rows, before, chroma), columns)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.size.shape, 3)

    @property
    def row_count(self) -> int:
        return 4 * self._grey_count

    @property
    def is_grey(self) -> Mask:
        return self.rows < self._grey_count

    def in_grey(self) -> HadamardPlan:
        return HadamardPlan(self.size, self.rows % self._grey_count, self.permutation)

    def pattern(self, row: int) -> NDArray[np.bool_]:
        return self._subpixels.pattern(row).reshape(self.shape)

    def operator(self) -> LinearOperator:
        return self._subpixels.operator()

    def product(self, first: Integers, second: Integers) -> Integers:
        return first ^ second

    def sign_changes(self) -> Doubles | None:
        return self.in_grey().sign_changes()

    def unlike_neighbours(self, picture: Doubles) -> Doubles:
        return self.in_grey().unlike_neighbours(picture.reshape(-1, 3).sum(axis=1))

    @cached_property
    def _grey_count(self) -> int:
        return next_power_of_two(int(self.permutation.max()) + 1)

    @cached_property
    def _subpixels(self) -> HadamardPlan:
        """The same rows, for a grey picture in which each stripe is a cell."""
        columns = np.ravel(self.permutation[:, None] + _STRIPE_BITS * self._grey_count)
        return HadamardPlan(Size(3 * self.size.width, self.size.height), self.rows, columns)
