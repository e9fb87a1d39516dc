"""How close a picture is to the truth. Both are pixel values, on a scale of 0 to 255."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.files.photos import Picture

PEAK = 255.0

# The constants of Wang, Bovik, Sheikh and Simoncelli (2004): an 11x11 window of width 1.5.
_GAUSSIAN = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)
_WINDOW = _GAUSSIAN / _GAUSSIAN.sum()
_C1, _C2 = (0.01 * PEAK) ** 2, (0.03 * PEAK) ** 2


class Quality(NamedTuple):
    """PSNR in dB, SSIM, and the RMS error in grey levels. NaN stands for a missing figure."""

    psnr: float = math.nan
    ssim: float = math.nan
    error: float = math.nan

    @classmethod
    def of(cls, picture: Picture, truth: Picture, *, with_ssim: bool = True) -> "Quality":
        """Score a picture. One that is not finite gets no figures."""
        if not np.isfinite(picture).all():
            return cls()
        similarity = ssim(picture, truth) if with_ssim else math.nan
        return cls(psnr(picture, truth), similarity, rms_error(picture, truth))


def rms_error(picture: Picture, truth: Picture) -> float:
    """The root mean square of the difference, in the pictures' own unit."""
    _check_shapes(picture, truth)
    return math.sqrt(np.mean(np.subtract(picture, truth, dtype=np.float64) ** 2))


def psnr(picture: Picture, truth: Picture, peak: float = PEAK) -> float:
    """The peak signal-to-noise ratio in decibels: infinite if the two are equal."""
    error = rms_error(picture, truth)
    return 20 * math.log10(peak / error) if error else math.inf


def ssim(picture: Picture, truth: Picture) -> float:
    """The mean structural similarity of all whole windows and channels: NaN if no window fits."""
    _check_shapes(picture, truth)
    if min(truth.shape[:2]) < len(_WINDOW):
        return math.nan
    x, y = picture.astype(np.float64), truth.astype(np.float64)
    mean_x, mean_y = _local_mean(x), _local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance = _local_mean(x * y) - product
    variances = _local_mean(x**2 + y**2) - squares
    brightness = (2 * product + _C1) / (squares + _C1)
    return float(np.mean(brightness * (2 * covariance + _C2) / (variances + _C2)))


def to_bytes(picture: Picture) -> NDArray[np.uint8]:
    """The nearest picture that an 8-bit file can hold."""
    return np.nan_to_num(picture).clip(0, PEAK).round().astype(np.uint8)


def _local_mean(values: Doubles) -> Doubles:
    for axis in (0, 1):
        values = sliding_window_view(values, len(_WINDOW), axis) @ _WINDOW
    return values


def _check_shapes(picture: Picture, truth: Picture) -> None:
    if picture.shape != truth.shape:
        raise ValueError(f"cannot compare shapes {picture.shape} and {truth.shape}")
