"""The pattern set `permuted`, which is the paper's."""

from typing import Self

import numpy as np

from firmware_py.base.arrays import next_power_of_two
from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import HadamardPlan


class Permuted(HadamardPlan):
    """Random rows of a Hadamard matrix whose columns are shuffled, so that all look like noise."""

    @classmethod
    def generate(cls, size: Size, random: np.random.RandomState) -> Self:
        order = next_power_of_two(size.cells)
        columns = random.permutation(order)[: size.cells]
        return cls(size, np.concatenate([[0], 1 + random.permutation(order - 1)]), columns)
