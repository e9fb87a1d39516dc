"""Patterns that are rows of a Hadamard matrix, and the Walsh functions among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers, Mask, next_power_of_two
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.plan import Plan, make_plan
from kernels.arrays import Floats

# The least share of a pattern's contrast that is worth a frame. On photographs, with a sensor four
# cells wide, 0.1 saved 39 % of a complete set for 0.07 dB. This leaves room for a wrong width.
_LEAST_RESPONSE = 0.07
# The columns of neighbouring cells have a few dozen products at most, unless they are shuffled.
_MOST_PRODUCTS = 48
# Coherence is judged on a picture of this side at most. A finer one would add only time.
_COHERENT_SIDE = 128


@dataclass(frozen=True)
class HadamardPlan(Plan):
    """Rows of Sylvester's Hadamard matrix. A cell is open where its entry is +1."""

    permutation: Integers
    """(cells,): the column of the matrix that each cell has."""

    closed_value = -1
    has_complements = True
    leading_rows = (0,)

    def pattern(self, row: int) -> NDArray[np.bool_]:
        opened = np.full_like(self._bit_planes[0], 0xFF)
        for bit, plane in enumerate(self._bit_planes):
            if row >> bit & 1:
                opened ^= plane
        return np.unpackbits(opened, count=self.size.cells).view(np.bool_).reshape(self.size.shape)

    def operator(self) -> LinearOperator:
        from firmware_py.forward.hadamard import Hadamard

        return Hadamard(self.size, self.rows, self.permutation)

    def product(self, first: Integers, second: Integers) -> Integers:
        return first ^ second

    def hadamard_columns(self) -> Integers:
        return self.permutation

    def sign_changes(self) -> Doubles | None:
        changes = np.zeros((2, len(self.rows)))
        columns = self.permutation.reshape(self.size.shape)
        for along, grid in zip(changes, (columns, columns.T), strict=True):
            lines = grid[:, :: max(1, grid.shape[1] // 16)]
            # Two cells differ in the rows where the product of their columns is -1.
            products, counts = np.unique(lines[1:] ^ lines[:-1], return_counts=True)
            if len(products) > min(_MOST_PRODUCTS, lines.size / 3):
                return None
            for product, count in zip(products, counts, strict=True):
                along += count / lines.shape[1] * (np.bitwise_count(self.rows & product) & 1)
        return changes

    def coherence(self, values: Doubles, places: Integers | None) -> list[tuple[float, float]]:
        rows, columns = self.rows, self.permutation.reshape(self.size.shape)
        edges = np.ones((2, len(rows)))
        if places is not None:
            coarse = places.max(axis=0) < _COHERENT_SIDE
            rows, values, edges = rows[coarse], values[coarse], np.sqrt(places[:, coarse])
            down, across = (-(-side // _COHERENT_SIDE) for side in self.size.shape)
            columns = columns[::down, ::across]
            if max(down, across) > 1:
                rows, columns = _in_used_bits(rows, columns)
        if not values.any():
            return []
        every = np.arange(next_power_of_two(int(columns.max()) + 1))
        picture, energies = (sparse_transform(rows, each, every) for each in (values, values**2))
        axes = []
        for grid, parts in zip((columns, columns.T), edges * abs(values), strict=True):
            # Around the border too, or a star would gain by standing on it.
            before = np.roll(grid, 1, axis=0)
            steps = abs(picture[grid] - picture[before])
            # With random signs a step is Gaussian, with the energy of the rows that change there.
            chance = np.sqrt(4 / np.pi * (energies[0] - energies[grid ^ before]).clip(0))
            if parts.any() and len(steps) > 1:
                steps[:2, 0] = chance[:2, 0]  # The first cell takes any error in the middle.
                ratio = (chance.sum() + 1e-9) / (steps.sum() + 1e-9)
                axes.append((float(np.log(ratio)), parts.sum() ** 2 / (parts @ parts)))
        return axes

    def unlike_neighbours(self, picture: Doubles) -> Doubles:
        columns, light = self.permutation.reshape(self.size.shape), picture.reshape(self.size.shape)
        counts = np.zeros((2, len(self.rows)))
        for along, grid, lit in zip(counts, (columns, columns.T), (light, light.T), strict=True):
            if len(grid) > 1:
                shares = np.bincount((grid[1:] ^ grid[:-1]).ravel(), (lit[1:] + lit[:-1]).ravel())
                shares = shares / light.sum()
                along += (
                    shares.sum() - sparse_transform(np.arange(len(shares)), shares, self.rows)
                ) / 2
        return counts

    def passed_energies(self, down: Floats, across: Floats) -> Doubles | float:
        columns = self.permutation.reshape(self.size.shape)
        if not np.array_equal(columns, columns[:, :1] ^ columns[:1] ^ columns[0, 0]):
            return np.where(self.rows, super().passed_energies(down, across), 1)
        # Each pattern is one down times one across. Two cells agree in it by the sign that its
        # row gives to the XOR of their columns.
        passed = np.ones(len(self.rows))
        for line, gram in (columns[:, 0], down), (columns[0], across):
            sums = np.zeros(self.row_count, np.float32)
            for column, products in zip(line, gram, strict=True):
                sums[column ^ line] += products
            places = np.flatnonzero(sums)
            passed *= sparse_transform(places, sums[places].astype(float), self.rows) / len(line)
        return passed.clip(min=0)

    @property
    def row_count(self) -> int:
        return next_power_of_two(int(self.permutation.max()) + 1)

    @cached_property
    def _bit_planes(self) -> list[NDArray[np.uint8]]:
        """Each bit of the cells' columns, packed. A pattern is the parity of some of these."""
        bits = range(int(self.permutation.max()).bit_length())
        return [np.packbits(self.permutation & 1 << bit != 0) for bit in bits]


class WalshPlan(HadamardPlan):
    """Hadamard rows on `walsh_columns`, where each has one sequency down and one across."""

    def are_visible(self, blur: float) -> Mask:
        # A square sensor passes sinc(blur f), which stays under 1 / (pi blur f).
        down, across = (
            1 / np.maximum(np.pi * blur * np.arange(side) / (2 * side), 1)
            for side in self.size.shape
        )
        passed = np.outer(down, across).ravel()
        return np.isin(self.rows, walsh_rows(self.size)[passed >= _LEAST_RESPONSE])


def make_hadamard_plan(name: str, size: Size, count: int, seed: int) -> HadamardPlan:
    """`make_plan` for a name that is among `HADAMARD_SETS`."""
    plan = make_plan(name, size, count, seed)
    assert isinstance(plan, HadamardPlan)
    return plan


def sparse_transform(places: Integers, values: Doubles, wanted: Integers) -> Doubles:
    """Some entries of the Hadamard transform of a vector that is zero but at `places`."""
    from kernels import fwht  # The process that holds the hardware must not load Numba.

    vector = np.zeros(
        next_power_of_two(int(max(places.max(), wanted.max(initial=0))) + 1), np.float32
    )
    vector[places] = values
    fwht(vector)
    return vector[wanted].astype(np.float64)


def walsh_columns(size: Size) -> Integers:
    """(cells,): columns that spread the cells evenly over a grid whose sides are powers of two."""
    down, across = (np.arange(side) * next_power_of_two(side) // side for side in size.shape)
    return np.ravel(down[:, None] * next_power_of_two(size.width) + across)


def walsh_rows(size: Size) -> Integers:
    """(cells,): the rows with u sign changes down and v across, for all (u, v) in reading order."""
    down, across = (_reverse_bits(n ^ (n >> 1)) for n in map(np.arange, size.shape))
    return np.ravel(down[:, None] * next_power_of_two(size.width) + across)


def _in_used_bits(rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
    """The same entries of a smaller matrix, without the bits that no row has."""
    used = int(np.bitwise_or.reduce(rows))
    packed = np.zeros_like(rows), np.zeros_like(columns)
    for place, bit in enumerate(bit for bit in range(used.bit_length()) if used >> bit & 1):
        for new, old in zip(packed, (rows, columns), strict=True):
            new |= (old >> bit & 1) << place
    return packed


def _reverse_bits(numbers: Integers) -> Integers:
    """Mirror each number within as many bits as it takes to index the array."""
    mirrored = np.zeros_like(numbers)
    for bit in range((len(numbers) - 1).bit_length()):
        mirrored = mirrored << 1 | numbers >> bit & 1
    return mirrored
