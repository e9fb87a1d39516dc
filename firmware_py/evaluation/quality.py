"""How close a picture is to the truth."""

import math

import numpy as np

from firmware_py.images import Picture


def psnr(picture: Picture, truth: Picture, peak: float = 255.0) -> float:
    """The peak signal-to-noise ratio in decibels: infinite if the two are equal."""
    if picture.shape != truth.shape:
        raise ValueError(f"cannot compare shapes {picture.shape} and {truth.shape}")
    error = float(np.mean(np.subtract(picture, truth, dtype=np.float64) ** 2))
    return 10 * math.log10(peak**2 / error) if error else math.inf
