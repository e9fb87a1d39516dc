"""The pattern set `zigzag`, which most other single-pixel software uses."""

from typing import Self

import numpy as np

from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import WalshPlan, walsh_columns, walsh_rows


class Zigzag(WalshPlan):
    """Walsh functions from coarse to fine, in the order of JPEG's coefficients."""

    @classmethod
    def generate(cls, size: Size, random: np.random.RandomState) -> Self:
        down, across = np.indices(size.shape).reshape(2, -1)
        diagonal = down + across
        order = np.lexsort((np.where(diagonal % 2, down, across), diagonal))
        return cls(size, walsh_rows(size)[order], walsh_columns(size))
