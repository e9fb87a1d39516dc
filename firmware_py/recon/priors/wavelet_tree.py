"""The prior of `wavelet-tree`: a wavelet coefficient's size follows its parent's."""

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.size import Size
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats, Indices, Shape, aligned_zeros
from kernels.tree import STATES, pass_down, pass_up
from kernels.wavelet import merge, split

# The guess at the transitions: a child is likeliest one state below its parent, and each state
# further off is this many times less likely. More finds fewer false details, and fewer true ones.
_DECAY = 10.0

# That guess counts as this many children of each state. More fits a scene less, and with fewer the
# coarse levels learn their own errors, so that a long run gets worse.
_GUESS_WEIGHT = 100.0


class WaveletTree(Prior):
    """The posterior mean under a hidden Markov tree, for white noise of the given strength.

    Each call also learns each level's transitions by a step of EM, so it serves only one channel.
    """

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        self._shapes, self._parents, self._levels = link_coefficients(size)
        self._beliefs = aligned_zeros(size.cells, STATES)
        parent, child = np.indices((STATES, STATES))
        guess = 1 / _DECAY ** np.abs(child - parent + 1)
        self._guess = (_GUESS_WEIGHT * guess / guess.sum(axis=1, keepdims=True)).astype(np.float32)
        self._counts = np.tile(self._guess, (len(self._shapes) + 1, 1, 1))
        self._transitions = np.empty_like(self._counts)
        self.freedom = 0.0
        """The degrees of freedom that the last call left in its picture."""

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        np.multiply(picture, 1 / strength, out=out)
        plane = out.reshape(self._size.shape)
        # The beliefs are not needed while the picture is transformed.
        transposed = self._beliefs.ravel()[: len(out)].reshape(plane.shape[::-1])
        for rows, columns in self._shapes:
            split(plane, rows, columns, transposed)
            split(transposed, columns, rows, plane)

        np.divide(self._counts, self._counts.sum(axis=2, keepdims=True), out=self._transitions)
        self._counts[:] = self._guess
        tree = out, self._parents, self._levels, self._transitions, self._beliefs
        pass_up(*tree)
        self.freedom = pass_down(*tree, self._counts)

        for rows, columns in reversed(self._shapes):
            merge(plane, columns, rows, transposed)
            merge(transposed, rows, columns, plane)
        out *= strength


def link_coefficients(size: Size) -> tuple[list[Shape], Indices, Indices]:
    """The part of the plane that each level splits, and each coefficient's parent and level.

    The last two are (cells,). Level 1 is the finest, and the coarsest band is the roots, level 0.
    """
    shapes = [size.shape]
    while min(shapes[-1]) > 1:
        rows, columns = shapes[-1]
        shapes.append(((rows + 1) // 2, (columns + 1) // 2))
    parents, levels = np.zeros((2, *size.shape), np.uint32)
    for level in range(1, len(shapes)):
        (rows, columns), (half_rows, half_columns) = shapes[level - 1 : level + 1]
        if level < len(shapes) - 1:
            down, across = _parents_along(rows), _parents_along(columns)
        else:
            down, across = np.arange(rows) % half_rows, np.arange(columns) % half_columns
        parents[:rows, :columns] = down[:, None] * size.width + across
        levels[:rows, :columns] = level
        levels[:half_rows, :half_columns] = 0
    return shapes[:-1], parents.ravel(), levels.ravel()


def _parents_along(length: int) -> NDArray[np.int64]:
    """For each place of a coarse half and then a fine half, the same place one level coarser."""
    half = (length + 1) // 2
    fine = np.minimum((half + 1) // 2 + np.arange(length - half) // 2, half - 1)
    return np.concatenate([np.arange(half) // 2, fine])
