"""The prior `wavelets`: a picture is sparse in the CDF 9/7 wavelet."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats, aligned_zeros
from kernels.wavelet import merge, split

# The threshold of each coarser level over the last, and of diagonal detail over the rest. A scene
# has less of fine and of diagonal detail, so shrinking these harder loses less.
_COARSER_WEIGHT, _DIAGONAL_WEIGHT = 0.55, 1.3

# Next to nothing: the coarsest band holds the scene's light, and is always kept.
_COARSEST_WEIGHT = 1e-9


class Wavelets(Prior):
    """Soft-thresholds by the strength, or by more if that would leave over `kept` details."""

    def __init__(self, size: Size, ratio: float, pool: Threads, kept: int | None = None) -> None:
        super().__init__(size, ratio, pool)
        self._weights, self._scratch = aligned_zeros(*size.shape), aligned_zeros(size.cells)
        self._levels: list[tuple[int, int]] = []
        rows, columns = size.shape
        while min(rows, columns) > 1:
            level = self._weights[:rows, :columns]
            level.fill(_COARSER_WEIGHT ** len(self._levels))
            self._levels.append((rows, columns))
            rows, columns = (rows + 1) // 2, (columns + 1) // 2
            level[rows:, columns:] *= _DIAGONAL_WEIGHT
        self._weights[:rows, :columns] = _COARSEST_WEIGHT
        self._largest_lost = 0 if kept is None else max(size.cells - rows * columns - kept - 1, 0)

    def __call__(self, picture: Floats, strength: float, out: Floats) -> float:
        np.copyto(out, picture)
        plane = out.reshape(self._size.shape)
        transposed = self._scratch.reshape(plane.shape[::-1])
        for rows, columns in self._levels:
            split(plane, rows, columns, transposed)
            split(transposed, columns, rows, plane)
        plane /= self._weights

        np.abs(out, out=self._scratch).partition(self._largest_lost)
        threshold = max(float(self._scratch[self._largest_lost]), strength)
        out -= np.clip(out, -threshold, threshold, out=self._scratch)

        plane *= self._weights
        for rows, columns in reversed(self._levels):
            merge(plane, columns, rows, transposed)
            merge(transposed, rows, columns, plane)
        return threshold
