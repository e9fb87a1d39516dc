"""SLOPE's prior: a picture is sparse in the DCT of its overlapping patches."""

import numpy as np

from firmware_py.size import Size
from kernels import patches
from kernels.arrays import Floats, aligned_zeros
from kernels.thresholds import BINS, threshold_keeping

# How much a coefficient's neighbours count in judging whether it is detail.
_SHARING = 0.14


class PatchShrinkage:
    """The patch kernels with their memory, for flat pictures of one size."""

    def __init__(self, size: Size) -> None:
        self._size = size
        rows, stride = patches.padded_shape(*size.shape)
        self._padded = aligned_zeros(rows, stride)
        self._sums = aligned_zeros(size.height, stride)
        self._weights = aligned_zeros(size.height, stride)
        self._scratch = aligned_zeros(patches.SCRATCH)
        self._histogram = np.zeros(BINS, np.uint32)

    def keep_fraction(self, picture: Floats, fraction: float, out: Floats) -> None:
        """The paper's step: the soft threshold that leaves `fraction` of the coefficients."""
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        patches.count_coefficients(self._padded, self._size.width, self._scratch, self._histogram)
        self._shrink(patches.SOFT, threshold_keeping(self._histogram, fraction), 0.0, out)

    def attenuate(self, picture: Floats, threshold: float, out: Floats) -> None:
        """Scale each coefficient by its Wiener gain, judged with a share of its neighbours."""
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        self._shrink(patches.WIENER, threshold, _SHARING, out)

    def _shrink(self, rule: int, threshold: float, sharing: float, out: Floats) -> None:
        sums, weights = self._sums, self._weights
        patches.shrink_patches(self._padded, rule, threshold, sharing, self._scratch, sums, weights)
        patches.average(sums, weights, out.reshape(self._size.shape))
