"""The solver `slope`: Algorithm 1 of Yuan, Jiang, Huang and Wilford's paper.

An iteration moves the picture towards its readings by the step times the projection. It then soft-
thresholds the DCT of every overlapping 8x8 patch, keeping the same share of coefficients as there
are patterns to cells, and averages the patches. `--accelerate` adds each residual to a running copy
of the readings. `--cluster` shrinks every fourth patch together with its 15 closest matches.
"""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.clusters import Clusters
from firmware_py.recon.priors.sparse_dct import SparseDct
from firmware_py.recon.projection import FIRST_STEPS
from kernels.arrays import aligned_zeros
from kernels.linear import combine

# The paper's step. With the residual accumulated that diverges, so it is then GAP's.
_STEP, _ACCELERATED_STEP = 1.5, 1.0

# For a prior that is not the paper's, in typical readings. Higher blurs, and lower is slower to
# fill in what was not measured. A judgement, from the threshold of `tv`.
_STRENGTH = 0.35


class Slope(Method):
    """Steps towards the readings, and keeps the ratio's share of the patches' coefficients."""

    default_iterations = 50

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        # Only to learn whether a complete set is exact. An orthonormal one is fitted anyway.
        self.uses_noise = channel.ratio == 1 and not channel.projection.operator.orthogonal
        self._strength = _STRENGTH * channel.scales.typical if channel.prior else math.inf
        clusters = options.cluster and Clusters(channel.size, channel.ratio, channel.pool)
        self._prior = channel.prior or clusters or channel.shared(SparseDct)
        self._accelerate = options.accelerate
        self._step = options.step or (_ACCELERATED_STEP if options.accelerate else _STEP)
        self.picture = self.shrunk = aligned_zeros(channel.cells)
        self._target, self._change = channel.readings.copy(), channel.new_change()

    def start(self, noise: float) -> None:
        channel = self._channel
        np.copyto(self.picture, 0.0 if channel.start is None else channel.start)
        channel.projection.solve(self.picture, channel.readings, self._change, FIRST_STEPS)
        self.picture += self._change.cells
        self._change.clear()

    def iterate(self, number: int) -> None:
        channel, picture = self._channel, self.picture
        if self._accelerate:
            self._target += channel.projection.residual(picture, channel.readings)
        channel.projection.solve(picture, self._target, self._change)
        combine(self._step, self._change.cells, 1.0, picture)
        self._prior(picture, self._strength, picture)
