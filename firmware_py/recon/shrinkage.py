"""SLOPE's prior: a picture is sparse in the DCT of its overlapping patches."""

import math

import numpy as np

from firmware_py.size import Size
from kernels import patches
from kernels.arrays import Floats, aligned_zeros
from kernels.thresholds import BINS, SOFT, threshold_keeping


class PatchShrinkage:
    """The patch kernels with their memory, for flat pictures of one size."""

    def __init__(self, size: Size) -> None:
        self._size = size
        rows, stride = patches.padded_shape(*size.shape)
        self._padded = aligned_zeros(rows, stride)
        self._sums = aligned_zeros(size.height, stride)
        self._weights = aligned_zeros(size.height, stride)
        self._scratch = aligned_zeros(patches.SCRATCH)
        self._thresholds = aligned_zeros(patches.PATCH, patches.PATCH)
        self._histogram = np.zeros(BINS, np.uint32)

    def keep_fraction(self, picture: Floats, fraction: float, out: Floats) -> None:
        """The paper's step: the soft threshold that leaves `fraction` of the coefficients."""
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        patches.count_coefficients(self._padded, self._size.width, self._scratch, self._histogram)
        self._thresholds.fill(threshold_keeping(self._histogram, fraction))
        self._shrink(SOFT, 0.0, -math.inf, out)

    def denoise(self, picture: Floats, threshold: float, steepness: float, out: Floats) -> None:
        """Shrink all but each patch's mean, trust sparse patches most, allow no negative light."""
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        self._thresholds.fill(threshold)
        self._thresholds[0, 0] = 0
        self._shrink(steepness, 1.0, 0.0, out)

    def _shrink(self, steepness: float, sparsity: float, floor: float, out: Floats) -> None:
        sums, weights = self._sums, self._weights
        patches.shrink_patches(
            self._padded, self._thresholds, steepness, sparsity, self._scratch, sums, weights
        )
        patches.average(sums, weights, floor, out.reshape(self._size.shape))
