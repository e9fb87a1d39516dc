"""The pattern set `raster`: one open cell at a time, as a moving pinhole.

Its reference is a grid of a few cells, since an exposure fit for the open panel would leave one
cell under one count. It waits by default, since its time goes on gathering one cell's light.
"""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.plan import Plan


class Raster(Plan):
    """Each row is the number of a cell. Coarse grids come first, so any part covers the picture."""

    leaves_gaps = True
    open_share = 1 / 16
    streams_by_default = False

    @classmethod
    def generate(cls, size: Size, random: np.random.RandomState) -> Self:
        down, across = np.indices(size.shape).reshape(2, -1)
        rank = np.zeros(size.cells, np.int64)
        for bit in range((max(size) - 1).bit_length()):
            rank = rank << 2 | ((down ^ across) >> bit & 1) << 1 | down >> bit & 1
        return cls(size, np.argsort(rank))

    def pattern(self, row: int) -> NDArray[np.bool_]:
        opened = np.zeros(self.size.shape, np.bool_)
        if row == self.reference_row:
            # An exposure fit for all cells open would leave a single one under one count.
            down, across = (np.arange(1, 8, 2) * side // 8 for side in self.size.shape)
            opened[np.ix_(down, across)] = True
        else:
            opened.flat[row] = True
        return opened

    def operator(self) -> LinearOperator:
        from firmware_py.forward.selection import Selection

        return Selection(self.size, self.rows)

    def places(self) -> Integers:
        return np.array(np.divmod(self.rows, self.size.width))

    def coherence(self, values: Doubles, places: Integers | None) -> list[tuple[float, float]]:
        picture = np.full((self.rows.max() // self.size.width + 1, self.size.width), np.nan)
        picture.flat[self.rows] = values - values.mean()
        axes = []
        for grid in (picture, picture.T):
            chance = np.nan_to_num(np.maximum(abs(grid[1:]), abs(grid[:-1])))
            if chance.any():
                ratio = chance.sum() / (np.nansum(abs(grid[1:] - grid[:-1])) + 1e-9)
                axes.append((float(np.log(ratio)), chance.sum() ** 2 / np.sum(chance**2)))
        return axes

    def product(self, first: Integers, second: Integers) -> Integers:
        # The reference's few cells are taken to be none of the others.
        return np.where(first == second, first, -1)

    @property
    def reference_share(self) -> float:
        return float(self.pattern(self.reference_row).mean())

    @property
    def noise_gain(self) -> float:
        return self.reference_share * self.size.cells**0.5

    @property
    def reference_row(self) -> int:
        return self.size.cells
