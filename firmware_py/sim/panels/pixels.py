"""How far a pixel's value opens the liquid crystal of its red, green and blue subpixels."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles

_GAMMA = 2.2


def openness_of(pixels: NDArray[Any]) -> Doubles:
    """Openness from 0 to 1, with a last axis for the subpixels unless all are black or white.

    Pixels of two bytes are RGB565, and of four XRGB8888.
    """
    white = 0xFFFF if pixels.itemsize == 2 else 0xFFFFFF
    colours = pixels & white
    is_white = colours == white
    if np.count_nonzero(colours) == np.count_nonzero(is_white):
        return is_white.astype(np.float64)
    if pixels.itemsize == 2:
        return _levels_565().take(pixels, axis=0)
    return (np.stack([colours >> shift & 0xFF for shift in (16, 8, 0)], axis=-1) / 0xFF) ** _GAMMA


@cache
def _levels_565() -> Doubles:
    values = np.arange(1 << 16)
    return np.c_[(values >> 11) / 31, (values >> 5 & 63) / 63, (values & 31) / 31] ** _GAMMA
