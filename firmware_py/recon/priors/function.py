"""A user's own function as a prior."""

import numpy as np

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.recon.options import PriorFunction
from firmware_py.recon.prior import Prior
from kernels.arrays import Floats


class FunctionPrior(Prior):
    """Calls `function` on a new (height, width) array in the user's unit, `unit` times ours."""

    def __init__(self, size: Size, function: PriorFunction, unit: float) -> None:
        self._size, self._function, self._unit = size, function, unit

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        shape, unit = self._size.shape, self._unit
        result = np.asarray(self._function(picture.reshape(shape) * unit, strength * unit))
        if result.shape != shape or result.dtype.kind not in "iuf" or not np.isfinite(result).all():
            raise InputError(f"the prior must return finite, real numbers of shape {shape}.")
        np.divide(result.ravel(), unit, out=out)
