"""The prior `total-variation`: a picture is flat between few edges, and has no negative light."""

import numpy as np

from firmware_py.base.size import Size
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats, aligned_zeros
from kernels.variation import add_divergence, follow_gradient

# These trade time for an exact answer. Going on from the last field, a few are enough.
_STEPS = 6

# Up to a quarter suits one call, but a chequerboard then builds up from each to the next.
_STEP_SIZE = 1 / 8


class TotalVariation(Prior):
    """Chambolle's denoiser. The strength is the variation's weight.

    It goes on from the last call's field. In place it starts afresh, as `damp` needs, whose
    calls alternate between two pictures.
    """

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        height, width = size.shape
        self._field = aligned_zeros(height + 1, width), aligned_zeros(height, width + 1)
        self._copy = aligned_zeros(size.cells)

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        if out is picture:
            np.copyto(picture := self._copy, out)
            for part in self._field:
                part.fill(0)
        rough, smooth = picture.reshape(self._size.shape), out.reshape(self._size.shape)
        add_divergence(rough, strength, *self._field, smooth)
        for _ in range(_STEPS):
            follow_gradient(smooth, _STEP_SIZE / strength, *self._field)
            add_divergence(rough, strength, *self._field, smooth)
