"""Rows of a Hadamard matrix as an operator, by the fast Walsh-Hadamard transform."""

import math

import numpy as np

from firmware_py.base.arrays import Integers, check_range, next_power_of_two
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from kernels import fwht
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import gather, scatter

# The transform takes 4 bytes a column, whether or not a cell has it: 64 MB at this limit.
MOST_COLUMNS = 1 << 24
# A corner of this many cells a side tells smooth patterns from scrambled ones as the whole would.
_SAMPLE = 128


class Hadamard(LinearOperator):
    """`rows` of Sylvester's matrix, scaled to unit length. Cell k has column `columns[k]`."""

    def __init__(self, size: Size, rows: Integers, columns: Integers) -> None:
        if len(columns) != size.cells:
            raise InputError(
                f"the permutation has {len(columns)} columns, but {size} has {size.cells} cells."
            )
        check_range(columns, MOST_COLUMNS, "the permutation has a column")
        order = next_power_of_two(int(columns.max()) + 1)
        self.size, self.count, self.gain = size, len(rows), math.sqrt(size.cells)
        self._columns = columns.astype(np.uint32)
        # Bits of a row that no column has make no difference to its pattern.
        self._rows = (rows % order).astype(np.uint32)
        self._spectrum = aligned_zeros(order)
        self._in_order = np.array_equal(self._columns, np.arange(order, dtype=np.uint32))
        self.orthogonal = order == size.cells and bool(np.bincount(self._rows).max() == 1)

    def forward(self, picture: Floats, out: Floats) -> None:
        self._check(picture, out)
        if self._in_order:
            np.copyto(self._spectrum, picture)
        else:
            scatter(picture, self._columns, 1.0, self._spectrum)
        fwht(self._spectrum)
        gather(self._spectrum, self._rows, 1 / self.gain, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._check(out, values)
        spectrum = out if self._in_order else self._spectrum
        scatter(values, self._rows, 1 / self.gain, spectrum)
        fwht(spectrum)
        if not self._in_order:
            gather(spectrum, self._columns, 1.0, out)

    def smoothness(self) -> float:
        # Two cells agree in a row by the sign that it gives to the XOR of their columns.
        columns = self._columns.reshape(self.size.shape)[:_SAMPLE, :_SAMPLE]
        pairs = np.append(columns[1:] ^ columns[:-1], columns[:, 1:] ^ columns[:, :-1])
        scatter(np.ones(len(pairs), np.float32), pairs, 1 / len(pairs), self._spectrum)
        fwht(self._spectrum)
        return float(self._spectrum[self._rows].max(initial=0, where=self._rows > 0))
