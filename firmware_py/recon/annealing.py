"""The iteration of `fast` and `best`: denoise, project and extrapolate, at a given threshold.

Negative light is cut. The projection has momentum, and is damped under noise. The picture is a
running mean of the iterations, which keeps it steady.
"""

import math

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.prior import Prior
from firmware_py.recon.tuning import TUNING, Regularisation
from kernels.arrays import aligned_zeros
from kernels.linear import combine, combine_three, extrapolate, rectify

# The more patterns there are, the further they are from orthogonal. So an iteration's projection
# takes one step, and the first of these times the ratio. They trade time for an exact fit.
_EXTRA_PROJECTION_STEPS, _LAST_PROJECTION_STEPS = 3, 300

# Each step fades this many cells' worth of the picture to grey. That is nothing to a large one,
# but an 8x8 one has too few patches to keep a missing pattern's weight from running away.
_FADED_CELLS = 3.0


class Annealing:
    """The state of an accelerated projected iteration, whose caller lowers the threshold.

    The prior takes `extrapolated` to `shrunk`, and `picture` is a running mean of the steps.
    """

    def __init__(self, channel: Channel, prior: Prior) -> None:
        self._channel, self._prior = channel, prior
        self._grey, contrast, typical = channel.scales
        detail = typical * (contrast / typical) ** TUNING.contrast_weight
        self.exact_threshold = TUNING.last_threshold * detail
        self.picture, self.shrunk, self.extrapolated, self._projected = (
            aligned_zeros(channel.cells) for _ in range(4)
        )
        self._change = channel.new_change()

    def effective_noise(self, noise: float) -> float:
        """The noise of a reading, scaled to how much it bears on the picture."""
        return noise * self._channel.ratio**TUNING.ratio_power

    def final_threshold(self, noise: float, scale: float = 1.0) -> float:
        """The threshold to end at. `scale` raises the part that is not due to noise."""
        floor = TUNING.fast.threshold * self.effective_noise(noise)
        return math.hypot(scale * self.exact_threshold, floor)

    def start(self, noise: float, step_size: float = 1.0) -> float:
        """Begin at the channel's first picture. Gives the residual that this had, as an RMS."""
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
        self.project(TUNING.fast, noise / threshold, momentum_scale * TUNING.momentum)

    def project(self, tuned: Regularisation, noise: float, momentum: float) -> None:
        """Project `shrunk`, and extrapolate. `noise` is in units of the prior's threshold."""
        damping = tuned.damping * self.effective_noise(noise) ** 2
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
        damped = weight / (1 + self._damping)
        combine_three(weight, self.shrunk, damped, self._change.cells, 1 - weight, self.picture)

    def fit_exactly(self) -> None:
        """Project `picture` all the way onto the readings."""
        channel, change = self._channel, self._change
        change.clear()
        channel.projection.solve(self.picture, channel.readings, change, _LAST_PROJECTION_STEPS)
        self.picture += change.cells
