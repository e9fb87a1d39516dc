"""The solver `fast`: SLOPE with a threshold that falls from the readings' scale to their noise.

A short run from nothing makes up for its few iterations. Scrambled patterns see only the ratio's
share of any smooth shape, so a projection mends only that share of what the prior leaves, and a
short run takes longer steps, as message passing does. With coarse patterns those would diverge.
"""

from firmware_py.recon.annealing import Annealing
from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.patch_dct import PatchDct
from firmware_py.recon.tuning import TUNING

AVERAGED_SHARE = 1 / 12
"""The picture is a running mean over this share of the run. More is steadier, but lags."""

# A warm start's first threshold, in its residuals. Lower keeps its errors, and higher blurs it.
_WARM_THRESHOLD = 4.0

# A run of fewer iterations is short. It ends at a higher threshold, or errors would stay in it.
_SHORT_RUN = 40

# The shortest run goes this share of the way to the step size that would mend all at once. More is
# quicker, until it diverges.
_STEP_SHARE = 0.3

# The prior lets about this share of any error through, and a longer step would amplify that.
_LEAST_SEEN = 1 / 13

# Momentum with long steps rings at first, so it ramps from this far below to this far above.
_RAMP_START, _RAMP_END, _LEAST_MOMENTUM_SCALE = 2.2, 1.2, 0.25


class Fast(Method):
    """Anneals once, with the patch DCT as its default prior."""

    default_iterations = 50

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        self.annealing = Annealing(channel, channel.prior or channel.shared(PatchDct))
        self.picture, self.shrunk = self.annealing.picture, self.annealing.shrunk
        self._is_short = channel.start is None and self.iterations < _SHORT_RUN
        smoothness = channel.projection.operator.smoothness() if self._is_short else 1.0
        self._seen = max(channel.ratio, smoothness, _LEAST_SEEN)

    def start(self, noise: float) -> None:
        channel, annealing, self._noise = self._channel, self.annealing, noise
        shortness = 1 - self.iterations / _SHORT_RUN
        self._step_size = 1 + _STEP_SHARE * shortness * (1 / self._seen - 1)
        self._ramp = shortness * (1 - self._seen)
        error = annealing.start(noise, self._step_size)
        scale = self._step_size * _SHORT_RUN / self.iterations if self._is_short else 1.0
        self._last = annealing.final_threshold(noise, scale)
        # Longer steps put more error into the picture, which takes a higher threshold to remove.
        first = self._step_size**2 * TUNING.first_threshold * channel.scales.typical
        self._first = max(first, self._last)
        if channel.start is not None:
            # Only a full run has the time to come down from the full threshold.
            share = self.iterations / self.default_iterations
            affordable = self._last * (self._first / self._last) ** share
            self._first = min(self._first, max(affordable, _WARM_THRESHOLD * error))

    def iterate(self, number: int) -> None:
        progress = min(number / self.iterations, 1.0)
        remaining = (1 - progress) ** TUNING.schedule_power
        threshold = self._last * (self._first / self._last) ** remaining
        if number == self.iterations:
            # Long steps need a falling threshold. Kept up past the end, they would diverge.
            self._step_size, self._ramp = 1.0, 0.0
        ramp = self._ramp * (_RAMP_END * progress - _RAMP_START * (1 - progress))
        self.annealing.step(threshold, self._noise, max(1 + ramp, _LEAST_MOMENTUM_SCALE))
        self.annealing.over_relax(self._step_size)
        weight = min(1 / (AVERAGED_SHARE * self.iterations), 1.0)
        # While the threshold is high, the new picture is worse than a warm start.
        self.annealing.average(weight if self._channel.start is None else weight * progress**2)
        if number == self.iterations and not self._noise:
            self.annealing.fit_exactly()
