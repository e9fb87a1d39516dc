"""The iteration of `fast` and `best`: denoise, project and extrapolate, at a given threshold.

Negative light is cut. The projection has momentum, and is damped under noise. The picture is a
running mean of the iterations, which keeps it steady.
"""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.prior import Prior
from kernels.arrays import aligned_zeros
from kernels.linear import combine, combine_three, extrapolate, rectify

# With less, fine detail is still missing at the end. With more, the picture rings. A raster needs
# more, since light has further to travel to fill its gaps.
_MOMENTUM, _RASTER_MOMENTUM = 0.82, 0.87

# Conjugate gradients, which trade time for an exact fit. The more patterns there are, the further
# they are from orthogonal, so an iteration takes one step, and these times the ratio.
_EXTRA_PROJECTION_STEPS = 3
_LAST_PROJECTION_STEPS = 300

# Each step fades this many cells' worth of the picture to grey. That is nothing to a large one,
# but an 8x8 one has too few patches to keep a missing pattern's weight from running away.
_FADED_CELLS = 3.0

# The last threshold for exact readings, as a share of the scene's detail. Higher blurs, and lower
# gains nothing. That detail is a geometric mean of a typical reading, which fine patterns make
# small, and the contrast, with this weight on the contrast.
_EXACT_THRESHOLD, _CONTRAST_WEIGHT = 0.036, 0.4

# The last threshold under noise, as a share of it, and the damping at a threshold equal to it.
# More of either removes more noise and more detail. A Gaussian prior would have a damping of one.
_NOISE_THRESHOLD, _DAMPING = 0.28, 1.45

# Fewer readings must each count for more, so their noise is scaled by this power of the ratio.
_RATIO_POWER = 0.25


class Annealing:
    """The state of an accelerated projected iteration, whose caller lowers the threshold.

    The prior takes `extrapolated` to `shrunk`, and `picture` is a running mean of the steps.
    """

    def __init__(self, channel: Channel, prior: Prior) -> None:
        self._channel, self._prior = channel, prior
        self._grey, contrast, typical = channel.scales
        self.exact_threshold = _EXACT_THRESHOLD * typical * (contrast / typical) ** _CONTRAST_WEIGHT
        self.picture, self.shrunk, self.extrapolated, self._projected = (
            aligned_zeros(channel.cells) for _ in range(4)
        )
        self._change = channel.new_change()

    def effective_noise(self, noise: float) -> float:
        """The noise of a reading, scaled to how much it bears on the picture."""
        return noise * self._channel.ratio**_RATIO_POWER

    def final_threshold(self, noise: float, scale: float = 1.0) -> float:
        """The threshold to end at. `scale` raises the part that is not due to noise."""
        floor = _NOISE_THRESHOLD * self.effective_noise(noise)
        return math.hypot(scale * self.exact_threshold, floor)

    def start(self, noise: float, step_size: float = 1.0) -> float:
        """Begin at the channel's first picture. Gives the misfit that this had, as an RMS."""
        error = self._channel.first_picture(noise, self.shrunk, self._change)
        np.copyto(self.picture, self.shrunk)
        self.reset_momentum()
        self.over_relax(step_size)
        self._change.clear()
        return error

    def reset_momentum(self) -> None:
        """Go on from `picture`, with no momentum."""
        np.copyto(self.extrapolated, self.picture)
        np.copyto(self._projected, self.picture)

    def step(self, threshold: float, noise: float, momentum_scale: float = 1.0) -> None:
        """Apply the prior, cut negative light, and project."""
        self._prior(self.extrapolated, threshold, self.shrunk)
        fade = _FADED_CELLS / self._channel.cells
        rectify(1 - fade, self.shrunk, fade * self._grey)
        momentum = momentum_scale * (_RASTER_MOMENTUM if self._channel.is_raster else _MOMENTUM)
        self.project(_DAMPING * (self.effective_noise(noise) / threshold) ** 2, momentum)

    def project(self, damping: float, momentum: float) -> None:
        """Project `shrunk`, trusted `damping` times as much as the readings, and extrapolate."""
        channel, self._damping = self._channel, damping
        steps = 1 + round(_EXTRA_PROJECTION_STEPS * channel.ratio)
        channel.projection.solve(self.shrunk, channel.readings, self._change, steps, damping)
        extrapolate(self.shrunk, self._change.cells, momentum, self._projected, self.extrapolated)

    def over_relax(self, step_size: float) -> None:
        """Lengthen the last projection `step_size` times, but for the mean, which it saw whole."""
        if step_size > 1:
            combine(step_size - 1, self._change.cells, 1.0, self.extrapolated)
            self.extrapolated -= (step_size - 1) * self._change.cells.mean()

    def average(self, weight: float) -> None:
        """Add the last step to the running mean, with a `weight` of 0 to 1."""
        # What projection adds is detail if the readings are good, and noise if they are not.
        trusted = weight / (1 + self._damping)
        combine_three(weight, self.shrunk, trusted, self._change.cells, 1 - weight, self.picture)

    def fit_exactly(self) -> None:
        """Project `picture` all the way onto the readings."""
        channel, change = self._channel, self._change
        change.clear()
        channel.projection.solve(self.picture, channel.readings, change, _LAST_PROJECTION_STEPS)
        self.picture += change.cells
