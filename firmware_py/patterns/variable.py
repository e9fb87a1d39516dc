"""The pattern set `variable`, which is the default."""

import math
from typing import Self

import numpy as np

from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import WalshPlan, walsh_columns, walsh_rows

# How far fine patterns are sprinkled among the coarse ones, as a spread of log rank. More finds
# texture sooner, and leaves holes among the coarse patterns. Chosen by mean PSNR on photographs.
# Stored lists of readings depend on it, so another value needs a set of its own.
_SPRINKLE = 0.4


class VariableDensity(WalshPlan):
    """Walsh functions from coarse to fine, with finer ones sprinkled in at random."""

    @classmethod
    def generate(cls, size: Size, random: np.random.RandomState) -> Self:
        down, across = np.indices(size.shape).reshape(2, -1)
        # A sign change along the shorter side is the finer detail.
        aspect = math.sqrt(size.width / size.height)
        rank = down * aspect + across / aspect + 1
        rank *= np.exp(_SPRINKLE * random.standard_normal(size.cells))
        rank[0] = 0
        return cls(size, walsh_rows(size)[np.argsort(rank, kind="stable")], walsh_columns(size))
