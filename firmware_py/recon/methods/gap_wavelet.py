"""The solver `gap-wavelet`: Liao, Li and Carin's accelerated generalized alternating projection."""

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.wavelets import Wavelets
from firmware_py.recon.splitting import THRESHOLD, Splitting
from kernels.arrays import aligned_zeros
from kernels.linear import combine

# How many coefficients of detail survive, for each reading. Fewer blur, and more keep artefacts.
_KEPT = 0.5

# The least threshold, and the prior's weight against the residual, in standard deviations of the
# noise. More removes more noise and more detail.
_NOISE_WEIGHT = 1.4

# The iterations circle their answer, so the picture is their mean. The latest counts this many
# times as much as it would in a plain one: more forgets the start sooner, but is less steady.
_RECENCY = 2.0


class GapWavelet(Method):
    """Keeps a set number of wavelet coefficients. Another prior gets a fixed strength."""

    default_iterations = 100

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        typical, kept = channel.scales.typical, int(_KEPT * len(channel.readings))
        self._least = THRESHOLD * typical if channel.prior else 0.0
        prior = channel.prior or Wavelets(channel.size, channel.ratio, channel.pool, kept)
        self._splitting = Splitting(channel, prior)
        self.shrunk = self._splitting.shrunk
        self.picture, self._lost = aligned_zeros(channel.cells), channel.new_change()

    def start(self, noise: float) -> None:
        self._splitting.start(noise)
        self._weight = _NOISE_WEIGHT * noise

    def iterate(self, number: int) -> None:
        self._splitting.step(max(self._least, self._weight), self._weight)
        if not self._weight:
            # So few coefficients cannot fit all the readings, and what they miss is true detail.
            self._channel.projection.solve(self.shrunk, self._channel.readings, self._lost)
        weight = _RECENCY / (_RECENCY + number - 1)
        combine(weight, self.shrunk, 1 - weight, self.picture)
        combine(weight, self._lost.cells, 1.0, self.picture)
