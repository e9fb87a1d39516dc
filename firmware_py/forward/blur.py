"""The blur that comes from the sensor's width, as an operator."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.cosine import Cosine, frequencies
from firmware_py.forward.operator import LinearOperator
from kernels.arrays import Floats


class Blur(LinearOperator):
    """Averages a picture, mirrored at its edges, over a square that is `width` cells wide.

    It multiplies each frequency f by sinc(width f). A kernel that smeared square cells would count
    the cells' own width twice.
    """

    def __init__(self, size: Size, width: float) -> None:
        self.size, self.count, self.cosine = size, size.cells, Cosine(size)
        self.response = np.empty(size.cells, np.float32)
        """What each coefficient of `cosine` is multiplied by."""
        self.set_width(width)

    def set_width(self, width: float) -> None:
        """Change the width, in place."""
        down, across = (np.sinc(width * frequencies(side)).astype("f4") for side in self.size.shape)
        np.multiply.outer(down, across, out=self.response.reshape(self.size.shape))

    def forward(self, picture: Floats, out: Floats) -> None:
        self.cosine.forward(picture, out)
        out *= self.response
        self.cosine.adjoint(out, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self.forward(values, out)
