"""The size of a picture, in cells."""

import re
from typing import NamedTuple

from firmware_py.base.errors import InputError

SMALLEST_SIDE = 8
LARGEST_SIDE = 2048


class Size(NamedTuple):
    """A picture's cells, or a panel's pixels, across and down."""

    width: int
    height: int

    @classmethod
    def parse(cls, text: str) -> "Size":
        """Read and check text such as "64x48"."""
        match = re.fullmatch(r"\s*(\d{1,9})\s*[xX\N{MULTIPLICATION SIGN}]\s*(\d{1,9})\s*", text)
        if not match:
            raise InputError(f"the size {text!r} is not WIDTHxHEIGHT, such as 64x64.")
        return cls(int(match[1]), int(match[2])).checked()

    def checked(self) -> "Size":
        """Return this size, or raise InputError if a side is out of range."""
        if not all(SMALLEST_SIDE <= side <= LARGEST_SIDE for side in self):
            raise InputError(
                f"the size {self} is out of range: each side must be "
                f"{SMALLEST_SIDE} to {LARGEST_SIDE} cells."
            )
        return self

    @property
    def cells(self) -> int:
        return self.width * self.height

    @property
    def shape(self) -> tuple[int, int]:
        """(height, width), as NumPy orders them."""
        return self.height, self.width

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"


SMALLEST_SIZE = Size(SMALLEST_SIDE, SMALLEST_SIDE)
"""For opening hardware where any size will do."""
