"""A user's own masks as a pattern set, which a capture shows and keeps.

Masks have no products, so they cannot be streamed. Only `for_solver` decomposes them, and the
process that holds the hardware never calls that.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.forward.dense import Dense
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.masks import BLOCK_VALUES, mask_plan
from firmware_py.patterns.plan import Plan, count_patterns
from kernels.arrays import Floats

Masks = NDArray[np.uint16]
"""(masks, height, width): each cell's wanted transmittance, from 0 to `OPEN`."""
OPEN = 65535
MOST_SHOWN = 1 << 26
"""Masks times cells. The camera's owner holds them while it admits the capture, in 134 MB."""

WANTED: Floats = np.linspace(0, 1, OPEN + 1, dtype=np.float32)
"""The transmittance that each level asks for."""


@dataclass(frozen=True)
class ShownMasks(Plan):
    """Each row is the number of a mask, and the one after the last is the open reference."""

    masks: Masks
    transmittances: Floats = field(default_factory=lambda: WANTED)
    """What the panel makes of each level."""

    @classmethod
    def named(cls, name: str, size: Size, seed: int) -> Self:
        raise InputError("the pattern set `masks` is your own: give its file with --masks.")

    @classmethod
    def of(cls, masks: Masks) -> Self:
        """All of them, in their own order."""
        return cls(Size(*masks.shape[:0:-1]), np.arange(len(masks)), masks)

    def pattern(self, row: int) -> Mask:
        """The cells that are over half open."""
        return self.frame(row) > 0.5

    def frame(self, row: int) -> Mask | Floats:
        if row == self.reference_row:
            return np.ones(self.size.shape, np.bool_)
        levels = self.masks[row]
        # Open and closed cells alone are quicker to encode.
        return WANTED[levels] if (levels % OPEN).any() else levels > 0

    def with_greys(self, shown: Callable[[Floats], Doubles]) -> Self:
        return replace(self, transmittances=shown(WANTED).astype(np.float32))

    def matrix(self) -> Floats:
        return self.transmittances[self.masks[self.rows]].reshape(len(self.rows), self.size.cells)

    def operator(self) -> LinearOperator:
        matrix = self.matrix()
        # The light that all masks share tells only the picture's mean.
        variance = np.einsum("mc,mc->", matrix, matrix, dtype=float) / len(matrix)
        gain = float(np.sqrt(max(variance - self.size.cells * matrix.mean() ** 2, 1e-6)))
        return Dense(self.size, matrix, np.full(len(matrix), 1 / gain, np.float32), gain)

    def for_solver(
        self, values: Doubles, weights: Doubles | None, noise: float | None
    ) -> tuple[LinearOperator, Doubles, Doubles | None]:
        roots = np.ones(len(self.rows)) if weights is None else np.sqrt(weights)
        blocks = (
            np.multiply(masks, roots[part, None], dtype="f4") for part, masks in self._blocks()
        )
        return mask_plan(self.size, self.rows, blocks).for_solver(values * roots, None, noise)

    def values_of(self, picture: Doubles) -> Doubles:
        return np.concatenate([[], *(masks @ picture for _, masks in self._blocks())])

    def unlike_neighbours(self, picture: Doubles) -> Doubles:
        light, counts = picture.reshape(self.size.shape), np.zeros((2, len(self.rows)))
        for part, masks in self._blocks():
            grids = masks.reshape(-1, *self.size.shape)
            for along, grid, lit in zip(counts, (grids, grids.mT), (light, light.T), strict=True):
                along[part] = np.tensordot(abs(np.diff(grid, axis=1)), lit[1:] + lit[:-1])
        return counts / light.sum()

    def count_at(self, ratio: float) -> int:
        """A ratio of 1 takes them all, even if there are more masks than cells."""
        count = len(self.masks)
        return count if ratio == 1 else min(count, count_patterns(self.size, ratio))

    def first_rows(self, name: str, count: int, seed: int, blur: float) -> Integers:
        return np.arange(min(count, len(self.masks)))

    @cached_property
    def is_half_open(self) -> bool:
        shares = self.masks[:: max(len(self.masks) // 64, 1)].mean(axis=(1, 2)) / OPEN
        return bool(np.quantile(abs(shares - 0.5), 0.9) < 0.1)

    @property
    def row_count(self) -> int:
        return len(self.masks) + 1

    @property
    def reference_row(self) -> int:
        return len(self.masks)

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Some of `rows` at a time, with their part of `matrix`."""
        step = max(BLOCK_VALUES // self.size.cells, 1)
        for start in range(0, len(self.rows), step):
            levels = self.masks[self.rows[part := slice(start, start + step)]]
            yield part, self.transmittances[levels].reshape(len(levels), -1)


def check_shown(count: int, size: Size) -> None:
    """Raise InputError if a capture cannot take so many masks."""
    if count > (most := MOST_SHOWN // size.checked().cells):
        raise InputError(
            f"{count:,} masks of {size} are over a capture's limit of {most:,} at that size. Use "
            "fewer, or a --size that divides theirs. Named --patterns have no such limit."
        )
