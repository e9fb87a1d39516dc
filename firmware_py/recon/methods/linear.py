"""The solver `linear`: the picture of least energy that fits the readings."""

import math

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.sparse_dct import SparseDct
from firmware_py.recon.projection import MOST_STEPS
from kernels.arrays import aligned_zeros

# In standard deviations of the noise. Where patterns are nearly dependent, a closer fit only
# amplifies it, and a looser one loses detail.
_CLOSEST_FIT = 0.25

# Up to this ratio patterns are far from dependent, so unknown noise is not worth estimating.
_SPARSE = 0.5

# For the paper's noise estimate, which would keep every coefficient at a ratio of 1, and see none.
_MOST_KEPT = 0.1


class Linear(Method):
    """The plain inverse. If it is given a prior, it applies that once to the result."""

    default_iterations = 1

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        self.uses_noise = channel.ratio > _SPARSE and not channel.projection.operator.orthogonal
        kept = min(channel.ratio, _MOST_KEPT)
        self._strength = channel.scales.typical if channel.prior else math.inf
        self._prior = channel.prior or channel.shared(SparseDct, kept)
        self._inverse, self.shrunk = channel.new_change(), aligned_zeros(channel.cells)
        self.picture = self.shrunk if channel.prior else self._inverse.cells

    def start(self, noise: float) -> None:
        channel, black, tolerance = self._channel, self.shrunk, _CLOSEST_FIT * noise
        channel.projection.solve(black, channel.readings, self._inverse, MOST_STEPS, 0.0, tolerance)
        self._prior(self._inverse.cells, self._strength, self.shrunk)

    def iterate(self, number: int) -> None:
        """There is nothing to improve."""
