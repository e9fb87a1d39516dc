"""Reading single cells, as an operator."""

import numpy as np

from firmware_py.base.arrays import Integers, check_range
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats
from kernels.linear import gather, scatter


class Selection(LinearOperator):
    """Takes the light of the given cells, which are numbered in reading order."""

    def __init__(self, size: Size, cells: Integers) -> None:
        check_range(cells, size.cells, "the raster has a cell")
        self.size, self.count, self._cells = size, len(cells), cells.astype(np.uint32)
        self.orthogonal = bool(np.bincount(cells).max() == 1)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._check(picture, out)
        gather(picture, self._cells, 1.0, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._check(out, values)
        scatter(values, self._cells, 1.0, out)
