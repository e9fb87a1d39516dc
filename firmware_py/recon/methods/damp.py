"""The solver `damp`: denoising approximate message passing (Metzler, Maleki and Baraniuk)."""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.patch_groups import PatchGroups
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import combine, dot, energy

# AMP is derived for Gaussian patterns. On others a full step diverges, and a shorter one is slower.
_STEP_SIZE = 0.5

# The denoiser must leave fewer degrees of freedom than there are readings. So it takes two passes,
# with the patches of a ratio this many times lower, and where that fails the Onsager term is held
# to this limit. Each trades detail for a run that does not diverge.
_PASSES, _RATIO_DIVISOR, _MOST_ONSAGER = 2, 4, 0.7

# In standard deviations of the picture's error. Higher blurs, and lower leaves error in.
_THRESHOLD = 1.9

# The noisy picture's share in the prior's guide. More finds new detail, and more false matches.
_NOISY_SHARE = 0.1

# The size of the probe that measures the denoiser's divergence, in standard deviations. A larger
# one meets the denoiser's curvature, and below this deviation it would be lost in rounding.
_PROBE, _LEAST_DEVIATION = 0.1, 1e-6


class Damp(Method):
    """AMP with patch groups as its default prior. It measures its own error, noise included."""

    default_iterations = 50

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        self.uses_noise = channel.ratio == 1  # Only to learn whether the readings are exact.
        self._grey, ratio = channel.scales.grey, channel.ratio / _RATIO_DIVISOR
        self._probe = np.random.RandomState(0).standard_normal(channel.cells).astype(np.float32)
        self._prior = channel.prior or PatchGroups(channel.size, ratio, channel.pool)
        self.picture, self.shrunk, self._probed, self._guide = (
            aligned_zeros(channel.cells) for _ in range(4)
        )
        self._corrected = aligned_zeros(len(channel.readings))
        self._divergence, self._gain = 0.0, 1 / channel.ratio

    def start(self, noise: float) -> None:
        np.copyto(self.picture, self._grey if self._channel.start is None else self._channel.start)

    def iterate(self, number: int) -> None:
        noisy = self.shrunk
        self._back_project(noisy)
        deviation = math.sqrt(energy(noisy) / len(noisy))
        noisy += self.picture
        least = _LEAST_DEVIATION / math.sqrt(len(noisy))
        divergence = self._denoise(noisy, max(deviation, least))
        combine(_STEP_SIZE, noisy, 1 - _STEP_SIZE, self.picture)
        self._divergence += _STEP_SIZE * (divergence - self._divergence)

    def _back_project(self, out: Floats) -> None:
        """AMP's estimate of the picture's error, which it takes to be white noise on the truth."""
        channel, corrected = self._channel, self._corrected
        residual = channel.projection.residual(self.picture, channel.readings)
        combine(1.0, residual, min(self._divergence * self._gain, 1.0), corrected)
        if not channel.leaves_gaps:
            # The denoiser passes the mean whole, so the total light must not be amplified.
            corrected[0] = residual[0] / self._gain
        channel.projection.operator.adjoint(corrected, out)
        # Nor may anything else that is smooth, as coarse patterns are.
        smoothness = dot(out[1:], out[:-1]) / (energy(out) or 1)
        self._gain = 1 / max(channel.ratio, smoothness, self._divergence / _MOST_ONSAGER)
        out *= self._gain

    def _denoise(self, noisy: Floats, deviation: float) -> float:
        """Denoise in place. Gives the divergence for each cell, measured by a random probe."""
        probed, nudge = self._probed, _PROBE * deviation
        np.copyto(probed, noisy)
        combine(nudge, self._probe, 1.0, probed)
        for _ in range(_PASSES):
            np.copyto(self._guide, self.picture)
            combine(_NOISY_SHARE, noisy, 1 - _NOISY_SHARE, self._guide)
            self._prior.guide([self._guide])
            for picture in (noisy, probed):
                self._prior(picture, _THRESHOLD * deviation, picture)
        probed -= noisy
        return max(dot(probed, self._probe) / (nudge * len(noisy)), 0.0)
