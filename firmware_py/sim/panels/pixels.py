"""How far a pixel's value opens the liquid crystal of its red, green and blue subpixels."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.panels.settings import PanelSettings


def openness_of(pixels: NDArray[Any], module: PanelSettings) -> Doubles:
    """Openness from 0 to 1, with a last axis for the filters unless all are black or white.

    Pixels of two bytes are RGB565, and of four XRGB8888.
    """
    white = 0xFFFF if pixels.itemsize == 2 else 0xFFFFFF
    colours = pixels & white
    is_white = colours == white
    if np.count_nonzero(colours) == np.count_nonzero(is_white):
        return is_white.astype(np.float64)
    if pixels.itemsize == 2:
        levels = _levels_565(module.grey_exponent).take(pixels, axis=0)
    else:
        values = np.stack([colours >> shift & 0xFF for shift in (16, 8, 0)], axis=-1)
        levels = (values / 0xFF) ** module.grey_exponent
    return levels[..., ::-1] if module.subpixels == "bgr" else levels


@cache
def _levels_565(gamma: float) -> Doubles:
    values = np.arange(1 << 16)
    return np.c_[(values >> 11) / 31, (values >> 5 & 63) / 63, (values & 31) / 31] ** gamma
