"""The prior `sparse-dct`, which is the paper's: soft thresholding of the patches' DCT."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.recon.priors.patch_dct import PatchDct
from firmware_py.recon.threads import Threads
from kernels import patches
from kernels.arrays import Floats
from kernels.thresholds import BINS, threshold_keeping


class SparseDct(PatchDct):
    """Keeps the ratio's share of the coefficients, or more if the strength is a lower threshold."""

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        self._histograms = np.zeros((pool.threads, BINS), np.uint32)

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        self._histograms.fill(0)

        def count_band(number: int, worker: int) -> None:
            padded = self._padded[number * self._rows :][: self._rows + patches.MARGIN]
            scratch, histogram = self._scratches[worker], self._histograms[worker]
            patches.count_coefficients(padded, self._size.width, scratch, histogram)

        self._pool.run(count_band, -(-(self._size.height + patches.MARGIN) // self._rows))
        total, *others = self._histograms
        for histogram in others:
            total += histogram
        self._shrink(patches.SOFT, min(threshold_keeping(total, self._ratio), strength), out)
