"""The two-dimensional discrete cosine transform of a whole picture, as an operator."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats


class Cosine(LinearOperator):
    """The orthonormal DCT-II, as two matrix products. `out` may be the input itself."""

    orthonormal = True

    def __init__(self, size: Size) -> None:
        self.size, self.count = size, size.cells
        bases = {side: _basis(side) for side in size}
        self._down, self._across = bases[size.height], bases[size.width]
        self._between = np.empty(size.shape, np.float32)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._multiply(self._down, picture, self._across.T, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._multiply(self._down.T, values, self._across, out)

    def _multiply(self, left: Floats, middle: Floats, right: Floats, out: Floats) -> None:
        self._check(middle, out)
        np.matmul(left, middle.reshape(self.size.shape), out=self._between)
        np.matmul(self._between, right, out=out.reshape(self.size.shape))


def frequencies(side: int) -> Doubles:
    """That of each coefficient along a side, in cycles for each cell."""
    return np.arange(side) / (2 * side)


def _basis(side: int) -> Floats:
    basis = np.empty((side, side), np.float32)
    for row, frequency in zip(basis, frequencies(side), strict=True):
        row[:] = np.cos(np.pi * frequency * np.arange(1, 2 * side, 2))
    basis[1:] *= np.sqrt(2)
    basis /= np.sqrt(side)
    return basis
