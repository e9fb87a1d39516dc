"""The iteration of `tv` and `gap-wavelet`: Douglas-Rachford splitting of a prior and the readings.

This is ADMM in one variable. With exact readings it is also accelerated GAP, step for step:
GAP adds each residual to a running copy of the readings, and that copy is A times `_rough`.
"""

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.prior import Prior
from kernels.arrays import aligned_zeros
from kernels.linear import combine

THRESHOLD = 0.35
"""In typical readings. For a convex prior it sets how soon the answer comes, and not what it is."""


class Splitting:
    """Heads for the picture of least penalty that the readings allow, which is `shrunk`."""

    def __init__(self, channel: Channel, prior: Prior) -> None:
        self._channel, self._prior = channel, prior
        self._rough, self.shrunk = aligned_zeros(channel.cells), aligned_zeros(channel.cells)
        self._change = channel.new_change()

    def start(self, noise: float) -> float:
        """Begin at the channel's first picture. Gives the residual that this had, as an RMS."""
        error = self._channel.first_picture(noise, self.shrunk, self._change)
        np.copyto(self._rough, self.shrunk)
        self._change.clear()
        return error

    def step(self, threshold: float, weight: float) -> None:
        """Step towards the least of `weight` times the penalty, plus half the squared residual.

        A weight of zero asks for the least penalty among the pictures that fit exactly.
        """
        channel, rough = self._channel, self._rough
        threshold = self._prior(rough, threshold, self.shrunk) or threshold
        combine(2.0, self.shrunk, -1.0, rough)
        damping = weight / threshold if weight else 0.0
        channel.projection.solve(rough, channel.readings, self._change, damping=damping)
        np.add(self.shrunk, self._change.cells, out=rough)
