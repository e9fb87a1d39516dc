"""A matrix that is held in memory, for masks that have no quick transform."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats, aligned_zeros


class Dense(LinearOperator):
    """`matrix`, (count, cells), with each row scaled by one of `lengths`."""

    def __init__(self, size: Size, matrix: Floats, lengths: Floats, gain: float = 1.0) -> None:
        self.size, self.count, self.gain = size, len(matrix), gain
        self._matrix, self._lengths, self._scaled = matrix, lengths, aligned_zeros(len(matrix))

    def forward(self, picture: Floats, out: Floats) -> None:
        self._check(picture, out)
        np.matmul(self._matrix, picture, out=out)
        out *= self._lengths

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._check(out, values)
        np.multiply(values, self._lengths, out=self._scaled)
        np.matmul(self._scaled, self._matrix, out=out)
