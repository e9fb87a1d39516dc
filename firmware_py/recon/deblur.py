"""Undoing the sensor's blur in a solver's picture, by half-quadratic splitting.

Each step applies the patch DCT, and then fits the blurred picture exactly in the cosine basis. It
follows any solver. Putting the blur into the solvers' own projections gained nothing more.
The constants were chosen by mean PSNR on scikit-image's photographs, blurred on a finer grid.
"""

import math

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.blur import Blur
from firmware_py.recon.priors.patch_dct import PatchDct
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import combine, rectify

STEPS, QUICK_STEPS = 16, 3
"""For a final picture, and for one on the way to it."""

# The prior's first and last threshold, as shares of the contrast, and the share of the noise that
# joins them. Higher rings less, and restores less texture.
_FIRST_THRESHOLD, _LAST_THRESHOLD, _NOISE_THRESHOLD = 0.33, 0.12, 2.0
# How far the prior is trusted beside the blurred picture at a frequency that is lost, for a sensor
# one cell wide, and what a noise as large as the contrast adds. More bears a wrong width better,
# and sharpens less. A wider sensor needs less, since its pictures show its true width.
_DAMPING, _NOISE_DAMPING = 0.26, 1.5
_MOMENTUM = 0.5


class Deblurrer:
    """For pictures of one size, and a sensor of about `width` cells. It allocates only here."""

    def __init__(self, size: Size, width: float, pool: Threads) -> None:
        # A wide sensor sees past the outer cells, so the scene there is solved for too.
        self._margin = margin = math.ceil(width / 2) + 1
        self._whole = whole = Size(*(side + 2 * margin for side in size))
        self._inner = np.s_[margin:-margin, margin:-margin]
        self._blur, self._prior = Blur(whole, width), PatchDct(whole, 1.0, pool)
        self._sharp, self._earlier, self._misfit, self._gains = (
            aligned_zeros(whole.cells) for _ in range(4)
        )

    def __call__(self, plane: Floats, width: float, noise: float, steps: int = STEPS) -> None:
        """Sharpen a (height, width) picture in place. `noise` is that of a reading, in its unit."""
        sharp, earlier, margin = self._sharp, self._earlier, self._margin
        grid = sharp.reshape(self._whole.shape)
        grid[self._inner] = plane
        for lines in (grid, grid.T):
            lines[:margin], lines[-margin:] = lines[margin], lines[-margin - 1]
        np.subtract(sharp, sharp.mean(), out=earlier)
        if not (contrast := float(np.linalg.norm(earlier)) / math.sqrt(len(sharp))):
            return
        self._set_gains(width, _DAMPING / width + _NOISE_DAMPING * noise / contrast)
        self._fit(plane)
        np.copyto(earlier, sharp)
        for share in np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, steps).tolist():
            combine(1 + _MOMENTUM, sharp, -_MOMENTUM, earlier)
            np.copyto(self._misfit, earlier)
            np.copyto(earlier, sharp)
            self._prior(self._misfit, math.hypot(share * contrast, _NOISE_THRESHOLD * noise), sharp)
            rectify(1.0, sharp, 0.0)
            self._fit(plane)
        np.copyto(plane, grid[self._inner])

    def _set_gains(self, width: float, damping: float) -> None:
        """Set the gains to G / (G^2 + damping (1 - |G|)), which is exact where nothing is lost."""
        self._blur.set_width(width)
        response, gains = self._blur.response, self._gains
        np.abs(response, out=gains)
        gains *= -damping
        gains += damping
        gains += np.square(response, out=self._misfit)
        np.divide(response, gains, out=gains)

    def _fit(self, plane: Floats) -> None:
        """Move the sharp picture towards one that blurs to `plane`, whatever lies around that."""
        misfit, margin, cosine = self._misfit, self._margin, self._blur.cosine
        self._blur.forward(self._sharp, misfit)
        grid = misfit.reshape(self._whole.shape)
        grid[self._inner] -= plane
        for lines in (grid, grid.T):
            lines[:margin] = lines[-margin:] = 0
        cosine.forward(misfit, misfit)
        misfit *= self._gains
        cosine.adjoint(misfit, misfit)
        self._sharp -= misfit
