"""A user's own masks, as the singular value decomposition of their matrix.

Masks overlap, so fitting their readings would take dozens of products in every iteration. Their
orthogonal components take two, and noise that is white in the readings is white in those too.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.forward.dense import Dense
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.plan import Plan
from kernels.arrays import Floats

MOST_VALUES = 1 << 28
"""Masks times cells. They take 4 bytes each, so 1 GB."""
MOST_COMPONENTS = 8192
"""Of masks or cells, whichever are fewer. The decomposition's time grows with their cube."""
BLOCK_VALUES = 1 << 20
"""How many values are read or multiplied at a time. More are no quicker, and take memory."""

# A component this much weaker than the strongest is float32 rounding.
_ROUNDING = 1e-6
# One this much weaker than the usual is weak: it shows noise, and next to nothing of a scene.
# Rounding masks to 8 bits makes components of up to half this. More would give up real detail.
_WEAK = 0.01
# The masks' weights differ by up to this. Equally strong components could be any mixtures of each
# other, and solvers do better if coarse ones stay apart from fine. More makes the noise uneven.
_TILT = 0.05
# Components above this share of the usual strength always stay. A lower one would let a solver
# that knows no noise magnify it more, and a higher one drops detail that a prior could use.
_FAINT = 0.3


@dataclass(frozen=True)
class MaskPlan(Plan):
    """Masks times `weights` are `mixing` times `strengths` times `components`.

    `rows` has each mask's number in its file, and a value is a mask times the picture.
    """

    weights: Doubles
    """(masks,), all near 1."""
    mixing: Floats
    """(masks, rank), with orthonormal columns."""
    strengths: Doubles
    """(rank,): the singular values, falling."""
    components: Floats
    """(rank, cells), with orthonormal rows."""

    def pattern(self, row: int) -> NDArray[np.bool_]:
        raise NotImplementedError("a capture shows `ShownMasks`, and not their decomposition")

    def operator(self) -> LinearOperator:
        gain = self.usual_strength
        first = Dense(self.size, self.components, (self.strengths / gain).astype(np.float32), gain)
        return Dense(Size(first.count, 1), self.mixing, (1 / self.weights).astype("f4")) @ first

    def for_solver(
        self, values: Doubles, weights: Doubles | None, noise: float | None
    ) -> tuple[LinearOperator, Doubles, None]:
        """The orthogonal components, strongest first, and their values, which all have weight 1.

        No row is longer than 1, and no value has more noise than a reading.
        """
        plan = self
        if weights is not None:
            # The weighted masks' components are mixtures of the plain ones.
            roots = np.sqrt(weights)
            weighted = (roots[:, None] * self.mixing * self.strengths).astype(np.float32)
            plan = _decomposed(Size(len(self.strengths), 1), self.rows, self.weights, weighted)
            values = values * roots
        values, gain = plan.decompose(values), plan.usual_strength
        lengths = np.minimum(plan.strengths / gain, 1.0)
        if noise == 0:
            lengths.fill(1)
        count = plan.strong if noise is None else _worth_using(values, lengths, noise)
        lengths = lengths[:count].astype(np.float32)
        operator: LinearOperator = Dense(plan.size, plan.components[:count], lengths, gain)
        if plan is not self:
            operator @= Dense(self.size, self.components, np.ones(plan.size.cells, np.float32))
        operator.orthogonal, operator.row_energies = True, lengths**2
        return operator, values[:, :count] * (gain * lengths / plan.strengths[:count]), None

    @property
    def usual_strength(self) -> float:
        """The RMS strength, without the first: masks of 0 to 1 share much of their light."""
        return math.sqrt(np.mean(self.strengths[len(self.strengths) > 1 :] ** 2))

    @property
    def strong(self) -> int:
        """How many components are not weak."""
        return int(np.count_nonzero(self.strengths > _WEAK * self.usual_strength))

    def decompose(self, values: Doubles) -> Doubles:
        """From (channels, masks) to (channels, rank): each component's value."""
        return np.einsum("cm,mr->cr", values * self.weights, self.mixing)

    def unexplained(self, values: Doubles, rank: int) -> Doubles:
        """(channels, masks): what the first `rank` components leave of the values."""
        explained = np.einsum("cr,mr->cm", self.decompose(values)[:, :rank], self.mixing[:, :rank])
        return values * self.weights - explained


def check_limits(count: int, size: Size) -> None:
    """Raise InputError if so many masks are too many to decompose."""
    if count * size.cells > MOST_VALUES or min(count, size.cells) > MOST_COMPONENTS:
        most = MOST_VALUES // size.cells
        most = most if size.cells <= MOST_COMPONENTS else min(most, MOST_COMPONENTS)
        raise InputError(
            f"{count:,} masks of {size} are over the limit of {most:,} at that size. Use fewer "
            "with --first, or a --size that divides theirs. Named --patterns have no such limit."
        )


def mask_bytes(count: int, size: Size) -> int:
    """The peak memory of `mask_plan`. LAPACK takes five copies of the masks' inner products."""
    return 4 * count * size.cells + 40 * min(count, size.cells) ** 2 + 24 * BLOCK_VALUES


def mask_plan(size: Size, rows: Integers, blocks: Iterable[Floats]) -> MaskPlan:
    """Decompose the masks numbered `rows`, which come in blocks of (some masks, cells)."""
    check_limits(len(rows), size)
    matrix, done = np.empty((len(rows), size.cells), np.float32), 0
    weights = np.linspace(1 + _TILT / 2, 1 - _TILT / 2, len(rows))
    for block in blocks:
        part = slice(done, done := done + len(block))
        np.multiply(block, weights[part, None], out=matrix[part])
    return _decomposed(size, rows, weights, matrix)


def _worth_using(values: Doubles, lengths: Doubles, noise: float) -> int:
    """How many components come before those faint ones that hold more noise than signal."""
    sure = int(np.count_nonzero(lengths > _FAINT))
    gains = np.mean(values[:, sure:] ** 2, axis=0) - 2 * noise**2
    return sure + int(np.argmax(np.cumsum(np.r_[0, gains])))


def _decomposed(size: Size, rows: Integers, weights: Doubles, matrix: Floats) -> MaskPlan:
    if len(rows) <= size.cells:
        mixing, strengths, components = _decompose_wide(matrix)
        return MaskPlan(size, rows, weights, mixing, strengths, components)
    left, strengths, right = _decompose_wide(matrix.T)
    return MaskPlan(size, rows, weights, right.T, strengths, np.ascontiguousarray(left.T))


def _decompose_wide(matrix: Floats) -> tuple[Floats, Doubles, Floats]:
    """U, s and V of a matrix with no more rows than columns. V overwrites it, to save memory."""
    step = max(BLOCK_VALUES // len(matrix), 512)
    parts = [matrix[:, start : start + step] for start in range(0, matrix.shape[1], step)]
    # In float64, since the products square the range of the strengths.
    products = np.zeros((len(matrix), len(matrix)))
    for part in parts:
        exact = part.astype(np.float64)
        products += exact @ exact.T
    if not products.any():
        raise InputError("every mask is black, so the readings tell nothing. Check the masks.")
    energies, vectors = np.linalg.eigh(products)
    rank = np.count_nonzero(energies > _ROUNDING**2 * energies[-1])
    strengths, left = np.sqrt(energies[::-1][:rank]), vectors[:, ::-1][:, :rank]
    inverse = (left / strengths).T
    for part in parts:
        part[:rank] = inverse @ part.astype(np.float64)
    return left.astype(np.float32), strengths, matrix[:rank]
