"""One step of annealed SLOPE, and the scales that it takes from the readings."""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import combine, energy

# Of a standard Gaussian: it turns a median magnitude into a standard deviation.
_MEDIAN_MAGNITUDE = 0.6745

# With less, fine detail is still missing at the end. With more, the picture rings.
_MOMENTUM = 0.82

# Conjugate gradients. Each projection starts from the last, so only the first needs many.
_PROJECTION_STEPS = 3
_FIRST_PROJECTION_STEPS = 30

# How much a coefficient's neighbours count in judging whether it is detail.
_SHARING = 0.14

# Each step fades this many cells' worth of the picture to grey. That is nothing to a large one,
# but a tiny one has too few patches to keep a missing pattern's weight from running away.
_FADED_CELLS = 3.0

# The first threshold, in typical readings: enough to melt what the missing ones leave.
_HOT = 1.0

# The last threshold for exact readings, as a share of the scene's detail. Lower gains nothing.
_COLD = 0.03

# That detail lies between the contrast and a typical reading, which fine patterns make small.
_CONTRAST_WEIGHT = 0.4

# The last threshold for a complete set of noisy readings, in standard deviations. It is well
# under one because shrinkage acts again at every step.
_NOISE_THRESHOLD = 0.3

# Fewer readings leave more for shrinkage to fill in, and each of them must count for more.
# So the threshold rises as this power of the ratio falls, and the damping falls as its square.
_SCARCITY = 0.15

# The damping at a threshold equal to the noise. A Gaussian prior would have one.
_DAMPING = 1.25

# Where most readings are zero, as in a scene of a few flat blocks, the median says nothing.
_LEAST_SPREAD = 0.05

# Keeps the thresholds of a flat scene above zero. The largest reading is one.
_LEAST_CONTRAST = 1e-9

# A start that fits within the noise is still taken to be wrong by this share of it.
_LEAST_ERROR = 0.1


class Annealing:
    """Shrinks and projects in turn, with momentum, at whatever threshold the caller gives."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.shrunk, self.change, self._projected, self._ahead = (
            aligned_zeros(channel.cells) for _ in range(4)
        )
        self._grey = self._best_grey()
        self.shrunk.fill(self._grey)
        detail = channel.projection.misfit(self.shrunk, channel.readings)
        typical = float(np.median(np.abs(detail))) / _MEDIAN_MAGNITUDE
        unmeasured = (1 - channel.ratio) * typical**2
        contrast = max(math.sqrt(energy(detail) / channel.cells + unmeasured), _LEAST_CONTRAST)
        spread = max(typical, _LEAST_SPREAD * contrast)
        self.hottest = _HOT * spread
        self._coldest = _COLD * spread * (contrast / spread) ** _CONTRAST_WEIGHT
        self._scarcity = channel.ratio**-_SCARCITY

    def final_threshold(self, noise: float) -> float:
        return math.hypot(self._coldest, _NOISE_THRESHOLD * noise * self._scarcity)

    def restart(self, start: Floats | None, noise: float) -> float:
        """Begin at `start`, or at an even grey. Gives the RMS of its misfit beyond the noise."""
        channel = self._channel
        np.copyto(self.shrunk, self._grey if start is None else start)
        misfit = channel.projection.rms_misfit(self.shrunk, channel.readings)
        error = math.sqrt(max(misfit**2 - noise**2, (_LEAST_ERROR * noise) ** 2))
        self.change.fill(0)
        self._project(_FIRST_PROJECTION_STEPS, (noise / error) ** 2 if noise else 0.0)
        np.copyto(self._ahead, self._projected)
        np.copyto(self.shrunk, self._projected)
        self.change.fill(0)
        return error

    def step(self, threshold: float, noise: float) -> float:
        """Gives the damping: how much more the shrunk picture was trusted than the readings."""
        self._channel.shrinkage.attenuate(self._ahead, threshold, _SHARING, self.shrunk)
        fade = _FADED_CELLS / self._channel.cells
        self.shrunk *= 1 - fade
        self.shrunk += fade * self._grey
        np.maximum(self.shrunk, 0, out=self.shrunk)
        damping = _DAMPING * (noise / (threshold * self._scarcity)) ** 2
        self._ahead, self._projected = self._projected, self._ahead
        self._project(_PROJECTION_STEPS, damping)
        combine(1 + _MOMENTUM, self._projected, -_MOMENTUM, self._ahead)
        return damping

    def _project(self, steps: int, damping: float) -> None:
        channel = self._channel
        channel.projection.solve(
            self.shrunk, channel.readings, self.change, steps=steps, damping=damping
        )
        np.add(self.shrunk, self.change, out=self._projected)

    def _best_grey(self) -> float:
        channel = self._channel
        self.shrunk.fill(1)
        response = np.empty_like(channel.readings)
        channel.projection.operator.forward(self.shrunk, response)
        overlap = float(np.sum(response * channel.readings, dtype=np.float64))
        return overlap / (energy(response) or 1)
