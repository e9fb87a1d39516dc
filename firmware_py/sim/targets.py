"""What the simulated camera faces during `calibrate`, if it was given no scene."""

import numpy as np

from firmware_py.base.arrays import Doubles

WHITE_CARD = np.ones((1, 1))

# Four to each pixel of a small TFT, so that the edge is sharp beside any sensor.
_SIDE = 960


def slanted_edge() -> Doubles:
    """A dark card that covers about half of a white one, and is not held quite upright."""
    down, across = np.indices((_SIDE, _SIDE)) - _SIDE / 2
    return (across + 0.1 * down + 0.03 * _SIDE).clip(0.05, 1)
