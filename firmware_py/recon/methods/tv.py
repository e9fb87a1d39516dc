"""The solver `tv`: the picture of least total variation that fits the readings.

This is the problem that Li, Yin, Jiang and Zhang's TVAL3 solves. Under noise it is their TV/L2.
"""

import math

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.total_variation import TotalVariation
from firmware_py.recon.splitting import THRESHOLD, Splitting

# The full threshold would spoil a warm start, so that gets a share: this many times its residual in
# typical readings, and no less than will still move a picture.
_WARM_THRESHOLD, _LEAST_SHARE = 2.0, 0.1

# The prior's weight against a complete set of noisy readings, in standard deviations. More removes
# more noise and more detail.
_NOISE_WEIGHT = 0.62


class Tv(Method):
    """ADMM at a fixed threshold, with total variation as its default prior."""

    default_iterations = 50

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        self._typical = channel.scales.typical
        prior = channel.prior or TotalVariation(channel.size, channel.ratio, channel.pool)
        self._splitting = Splitting(channel, prior)
        self.picture = self.shrunk = self._splitting.shrunk

    def start(self, noise: float) -> None:
        share = _WARM_THRESHOLD * self._splitting.start(noise) / self._typical
        self._threshold = THRESHOLD * self._typical * min(max(share, _LEAST_SHARE), 1)
        # This is as much noise as the readings can put into one cell.
        self._weight = _NOISE_WEIGHT * noise * math.sqrt(self._channel.ratio)

    def iterate(self, number: int) -> None:
        self._splitting.step(self._threshold, self._weight)
