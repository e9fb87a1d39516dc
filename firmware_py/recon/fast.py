"""SLOPE with a falling threshold."""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.options import SolverOptions
from kernels.arrays import aligned_zeros
from kernels.linear import combine, energy


class Fast:
    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        self.iterations = options.iterations or 50
        self.picture, self.shrunk, self._ahead, self._change = (
            aligned_zeros(channel.cells) for _ in range(4)
        )
        self._channel = channel
        self._done = 0
        if channel.start is not None:
            np.copyto(self.picture, channel.start)
        channel.projection.solve(self.picture, channel.readings, self._change, steps=20)
        self.picture += self._change
        self._change.fill(0)
        np.copyto(self._ahead, self.picture)
        level = math.sqrt(energy(self.picture) / channel.cells) or 1.0
        self._last = max(0.02 * level, channel.noise or 0.0)
        self._first = max(self._last, (0.7 if channel.start is None else 0.1) * level)

    def iterate(self) -> None:
        channel = self._channel
        self._done += 1
        progress = min(self._done / self.iterations, 1)
        threshold = self._first * (self._last / self._first) ** progress
        channel.shrinkage.denoise(self._ahead, threshold, 1 + progress, self.shrunk)
        damping = ((channel.noise or 0.0) / threshold) ** 2
        channel.projection.solve(
            self.shrunk, channel.readings, self._change, steps=3, damping=damping
        )
        np.copyto(self._ahead, self.picture)
        np.add(self.shrunk, self._change, out=self.picture)
        combine(1.8, self.picture, -0.8, self._ahead)
