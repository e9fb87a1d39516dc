"""Convolution with a separable, even PSF, as an operator."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats

Transfer = Callable[[Doubles], Doubles]
"""The contrast that is left at each frequency, in cycles for each cell."""


class Convolution(LinearOperator):
    """Filters a picture, mirrored at its edges, by a matrix product along each axis.

    It is given transfer functions, since a kernel that smeared square cells would count the
    cells' own width twice.
    """

    def __init__(self, size: Size, down: Transfer, across: Transfer) -> None:
        self.size, self.count = size, size.cells
        self.down, self.across = self.matrix(size.height, down), self.matrix(size.width, across)
        self._between = np.empty(size.shape, np.float32)

    @staticmethod
    def matrix(side: int, transfer: Transfer) -> Floats:
        """(side, side), symmetric: the filter along one axis."""
        kernel = np.fft.irfft(transfer(np.arange(side + 1) / (2 * side))).astype(np.float32)
        direct = sliding_window_view(np.roll(kernel, side - 1), side)[side - 1 :: -1]
        return direct + sliding_window_view(kernel[1:], side)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._check(picture, out)
        np.matmul(self.down, picture.reshape(self.size.shape), out=self._between)
        np.matmul(self._between, self.across, out=out.reshape(self.size.shape))

    def adjoint(self, values: Floats, out: Floats) -> None:
        self.forward(values, out)
