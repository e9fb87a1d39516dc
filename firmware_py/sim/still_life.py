"""The scene that the simulator shows when it is given no photograph."""

import numpy as np

from firmware_py.images import Picture


def draw_still_life(side: int) -> Picture:
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    ball = np.sqrt((0.4 - x * x - y * y).clip(0))
    return np.where(ball > 0, (ball - 0.5 * x - 0.5 * y).clip(0.02), 0.2 + 0.1 * y).astype(
        np.float32
    )
