"""The likeliest picture from a few dozen readings: a Wiener estimate, which needs no Numba."""

from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.sensors.chips import Chip

# A usual scene's cells differ by this share of their mean, and are alike over this share of the
# picture's longer side.
_CONTRAST, _ALIKE = 0.7, 0.2
# Of the open frame's light: what an error in the glass's lag adds to every pattern alike.
_SHARED_ERROR = 0.02
# Colour varies less than brightness does, so its readings count as so many times noisier.
_COLOUR_NOISE = 2


class Deficits(NamedTuple):
    """What each of some frames took from the open frame. Light that leaks is in none of it."""

    hiding: Doubles
    """(frames, cells): how much less open each cell was."""
    hidden: Doubles
    """(frames, channels): the share of the light that was lacking."""
    opened: Doubles
    """(frames, channels): the open frame's counts at that moment."""
    noise: Doubles
    """(frames, channels): the deviation of `hidden` that is each channel's own."""
    movement: Doubles
    """(frames,): the deviation that all channels share."""


class Estimator:
    """Makes pictures of one size, from the channels of one chip."""

    def __init__(self, size: Size, chip: Chip) -> None:
        self._size, self.channels = size, len(chip.channels)
        self._pictured = [chip.channels.index(name) for name in chip.pictured]
        places = np.indices(size.shape).reshape(2, -1)
        distances = np.hypot(*(places[:, :, None] - places[:, None, :]))
        alike = np.exp(-distances / (_ALIKE * max(size)))
        self._covariance = (1 + _CONTRAST**2 * alike) / size.cells**2

    def pictures(self, deficits: Deficits) -> tuple[Doubles, Doubles | None]:
        """The first channel's picture, in shares of its light, and any colours, in counts."""
        hiding, hidden, opened, noise, movement = deficits
        is_pattern = np.ptp(hiding, axis=1) > 0.5
        spread = self._covariance @ hiding.T
        expected = hiding @ spread + _SHARED_ERROR**2 * np.outer(is_pattern, is_pattern)

        def estimate(values: Doubles, own: Doubles) -> Doubles:
            weights = np.linalg.solve(expected + np.diag(own**2 + movement**2), values)
            return (spread @ weights).reshape(self._size.shape)

        grey = estimate(hidden[:, 0], noise[:, 0])
        if len(self._pictured) == 1:
            return grey, None
        # The first channel is clear, and has the most light. The others only tint its picture.
        tints = [
            estimate(hidden[:, each] - hidden[:, 0], _COLOUR_NOISE * noise[:, each])
            for each in self._pictured
        ]
        return grey, (grey[..., None] + np.dstack(tints)) * opened[-1, self._pictured]
