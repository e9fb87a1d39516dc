"""Operators on flat pictures of (height, width, 3), whose `size` is three times as wide."""

from collections.abc import Callable

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats, aligned_zeros


class Crosstalk(LinearOperator):
    """From each cell's colours to the light of its stripes, by a (stripes, colours) matrix."""

    def __init__(self, size: Size, matrix: Doubles) -> None:
        self.size, self.count = Size(3 * size.width, size.height), 3 * size.cells
        self._matrix = matrix.astype(np.float32)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._check(picture, out)
        np.matmul(picture.reshape(-1, 3), self._matrix.T, out=out.reshape(-1, 3))

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._check(out, values)
        np.matmul(values.reshape(-1, 3), self._matrix, out=out.reshape(-1, 3))


class EachColour(LinearOperator):
    """Applies an operator from grey pictures to grey pictures to each of three colours."""

    def __init__(self, grey: LinearOperator) -> None:
        self.size, self.count = Size(3 * grey.size.width, grey.size.height), 3 * grey.count
        self.gain, self._grey = grey.gain, grey
        self._before, self._after = aligned_zeros(grey.count), aligned_zeros(grey.count)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._apply(self._grey.forward, picture, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._apply(self._grey.adjoint, values, out)

    def _apply(self, product: Callable[[Floats, Floats], None], given: Floats, out: Floats) -> None:
        self._check(given, out)
        for colour in range(3):
            np.copyto(self._before, given[colour::3])
            product(self._before, self._after)
            out[colour::3] = self._after
