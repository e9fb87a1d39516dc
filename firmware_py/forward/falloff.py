"""The loss of light towards the edges of the panel, as an operator."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats


class Falloff(LinearOperator):
    """Multiplies each cell by the share of its light that arrives, given as (height, width)."""

    def __init__(self, shares: Floats) -> None:
        self.size, self.count = Size(*shares.shape[::-1]), shares.size
        self._shares = shares.ravel()

    def forward(self, picture: Floats, out: Floats) -> None:
        np.multiply(picture, self._shares, out=out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self.forward(values, out)
