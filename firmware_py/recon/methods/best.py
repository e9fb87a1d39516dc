"""The solver `best`: annealing again from `fast`'s picture, with groups of similar patches.

The first iteration begins with a whole run of `fast`, and the picture then passes gradually to the
new one, so stopping early costs only the gain. Colours share their groups, which are matched in
their sum.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.methods.fast import AVERAGED_SHARE, Fast
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors.patch_dct import PatchDct
from firmware_py.recon.priors.patch_groups import PatchGroups
from firmware_py.recon.tuning import TUNING
from kernels.arrays import aligned_zeros
from kernels.linear import combine, rectify

# Each step draws this many cells' worth of the picture back to `fast`'s. That is nothing to a
# large one, but a tiny one has too few patches to keep it from wandering.
_ANCHORED_CELLS = 4.0

# The higher, the sooner the picture leaves `fast`'s, and the more an early stop may lose.
_BLEND_POWER = 3


class Best(Method):
    """Starts with a whole run of `fast`. The colours share their groups."""

    default_iterations = 64

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        super().__init__(channel, options)
        self._fast = Fast(replace(channel, prior=None), SolverOptions("fast"))
        self._prior = channel.prior or channel.shared(PatchGroups)
        self._patch_dct = channel.shared(PatchDct)
        self.shrunk = self._fast.shrunk
        self.picture, self._anchor = aligned_zeros(channel.cells), aligned_zeros(channel.cells)

    def start(self, noise: float) -> None:
        self._fast.start(noise)
        for number in range(1, self._fast.iterations + 1):
            self._fast.iterate(number)
        np.copyto(self._anchor, self._fast.picture)
        annealing = self._fast.annealing
        annealing.reset_momentum()
        self._noise, self._floor = noise, TUNING.best.threshold * annealing.effective_noise(noise)
        noisiness = self._floor / math.hypot(self._floor, annealing.exact_threshold)
        self._blend = TUNING.blend * noisiness**2
        if self._channel.leaves_gaps:
            # Patches with their gaps in the same places look alike, and cannot fill each other's.
            self._blend = max(self._blend, 1 - self._channel.ratio**2)

    def join_colours(self, methods: Sequence[Self]) -> None:
        self._prior.guide([method.shrunk for method in methods])

    def iterate(self, number: int) -> None:
        annealing, remaining = self._fast.annealing, max(1 - number / self.iterations, 0.0)
        # A short run has no time to come down from the full threshold.
        span = TUNING.best_range ** min(self.iterations / self.default_iterations, 1.0)
        scheduled = TUNING.best_last_threshold * annealing.exact_threshold * span**remaining
        threshold = math.hypot(scheduled, self._floor)
        self._prior(annealing.extrapolated, threshold, self.shrunk)
        if self._noise:
            self._patch_dct(self.shrunk, TUNING.dct_share * threshold, self.shrunk)
        pull = _ANCHORED_CELLS / self._channel.cells
        combine(pull, self._anchor, 1 - pull, self.shrunk)
        rectify(1.0, self.shrunk, 0.0)
        annealing.project(TUNING.best, self._noise / threshold, TUNING.best_momentum)
        annealing.average(min(1 / (AVERAGED_SHARE * self.iterations), 1.0))
        if number == self.iterations and not self._noise:
            annealing.fit_exactly()
        # While the threshold is high, the new picture may be worse than `fast`'s.
        kept = self._blend + (1 - self._blend) * remaining**_BLEND_POWER
        np.copyto(self.picture, annealing.picture)
        combine(kept, self._anchor, 1 - kept, self.picture)
