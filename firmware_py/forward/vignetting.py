"""The loss of light towards the edges of the panel, as an operator."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats


class Vignetting(LinearOperator):
    """Multiplies each cell by the share of its light that arrives, given as (height, width)."""

    def __init__(self, shares: Floats) -> None:
        self.size, self.count = Size(*shares.shape[::-1]), shares.size
        self.gain = float(np.sqrt(np.mean(np.square(shares), dtype=np.float64)))
        self._shares = shares.ravel() / self.gain

    def forward(self, picture: Floats, out: Floats) -> None:
        np.multiply(picture, self._shares, out=out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self.forward(values, out)
