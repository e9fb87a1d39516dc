"""The solver `wavelet-tree`: a Bayesian model of the wavelet tree, after Yuan, Rao, Han and Carin.

It splits the model from the readings, with the weights at which vector approximate message passing
(VAMP) comes to rest. VAMP's own steps need random patterns, and these do not.

It follows the outline of their "Hierarchical Infinite Divisibility for Multiscale Shrinkage": heavy
tails, sparsity passed from parent to child, and inferred noise. The rest was not checked against
their equations. A coefficient is Gaussian with one of five variances, where theirs builds on gamma
distributions. Belief propagation alternates with a step towards the readings, where they use
sampling, variational inference or EM. The noise is the misfit that is left, so exact readings are
smoothed too. Spiky noise is not modelled.
"""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.wavelet_tree import WaveletTree
from firmware_py.recon.splitting import THRESHOLD, Splitting
from kernels.arrays import aligned_zeros
from kernels.linear import combine, energy

# The picture's degrees of freedom count as at most this share of the readings. A higher limit
# smooths exact readings more, and under a lower one the noise can run down to nothing.
_MOST_USED = 0.8

# How far the weights move towards each new estimate. Faster ones settle sooner, but on a raster
# they fall before the gaps are filled.
_RATE = 0.3

# The picture is a mean of the iterations, in which the latest counts this many times as much as in
# a plain one. More forgets the start sooner, but is less steady.
_RECENCY = 3.0

# In typical readings. A guard for a picture that fits exactly, and not tuned.
_LEAST_STRENGTH = 1e-3


class BayesianTree(Method):
    """Infers the tree's states and the noise in turn.

    Another prior counts no degrees of freedom, so it gets a fixed strength and the given noise.
    """

    default_iterations = 50

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        # The tree asks only to learn whether a complete set is exact.
        self.uses_noise = channel.ratio == 1 or channel.prior is not None
        self._typical, self._coverage = channel.scales.typical, _coverage(channel)
        self._prior = channel.prior or WaveletTree(channel.size, channel.ratio, channel.pool)
        self._splitting = Splitting(channel, self._prior)
        self.picture, self.shrunk = aligned_zeros(channel.cells), self._splitting.shrunk
        self.noise = 0.0
        """The standard deviation of one reading, with the detail that the tree cannot place."""

    def start(self, noise: float) -> None:
        self.noise = noise if self._channel.prior else 0.0
        error = min(self._splitting.start(self.noise), self._typical)
        self._damping = self._coverage
        self._strength = self._strength_for(error, self._damping)

    def iterate(self, number: int) -> None:
        if isinstance(self._prior, WaveletTree):
            self._splitting.step(self._strength, self._damping * self._strength)
            self._infer_noise(self._prior.freedom)
        else:
            self._splitting.step(max(THRESHOLD * self._typical, self.noise), self.noise)
        weight = _RECENCY / (_RECENCY + number - 1)
        combine(weight, self.shrunk, 1 - weight, self.picture)

    def _infer_noise(self, freedom: float) -> None:
        """Share the residual among the readings that the picture has not used up, and reweigh."""
        channel, count = self._channel, len(self._channel.readings)
        used = min(freedom / count, _MOST_USED)
        residual = energy(channel.projection.residual(self.shrunk, channel.readings))
        self.noise = math.sqrt(residual / (count * (1 - used)))
        damping = self._coverage * (1 - used) / (1 - used * self._coverage)
        self._damping += _RATE * (damping - self._damping)
        self._strength *= (self._strength_for(self.noise, damping) / self._strength) ** _RATE

    def _strength_for(self, noise: float, damping: float) -> float:
        """The standard deviation of the error in the picture that the tree is given."""
        return max(noise / math.sqrt(damping), _LEAST_STRENGTH * self._typical)


def _coverage(channel: Channel) -> float:
    """The share that the patterns see of a random picture with one block for each reading.

    For random patterns it is the ratio. Coarse ones see more of the detail that can be recovered.
    """
    scale = math.sqrt(channel.ratio)
    down, across = ((np.arange(side) * scale).astype(int) for side in channel.size.shape)
    blocks = np.random.RandomState(0).standard_normal((down[-1] + 1, across[-1] + 1))
    probe = blocks.astype(np.float32)[down[:, None], across].ravel()
    seen = energy(channel.projection.residual(probe, np.zeros_like(channel.readings)))
    return min(max(seen / energy(probe), channel.ratio), 1.0)
