"""Statistics of a series of readings that a few outliers cannot upset."""

from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.base.arrays import Doubles

_GAUSSIAN = NormalDist()
_FEW = 32
OUTLYING = 3.0
"""The standard deviations past which an error counts for less."""


def spread(deviations: Doubles, quantile: float = 0.5) -> float:
    """The standard deviation that a quantile of the magnitudes implies."""
    return float(np.quantile(abs(deviations), quantile)) / _GAUSSIAN.inv_cdf(0.5 + quantile / 2)


def local_spread(deviations: Doubles, width: int = 32) -> Doubles:
    """The spread of about `width` neighbours, at each place."""
    # A high quantile, because most values of a plain scene can be exactly zero.
    quantile = 0.8
    blocks = max(1, len(deviations) // width)
    width = len(deviations) // blocks
    magnitudes = abs(deviations[: blocks * width]).reshape(blocks, width)
    spreads = np.quantile(magnitudes, quantile, axis=1) / _GAUSSIAN.inv_cdf(0.5 + quantile / 2)
    return np.interp(np.arange(len(deviations)), (np.arange(blocks) + 0.5) * width, spreads)


def running_median(
    values: Doubles, reach: int, ends: Literal["reflect", "edge"] = "reflect"
) -> Doubles:
    """The median of each value and its `reach` neighbours on either side."""
    padded = np.pad(values, reach, mode=ends)
    return np.median(sliding_window_view(padded, 2 * reach + 1), axis=1)


def running_mean(values: Doubles, reach: int) -> Doubles:
    """The mean of each value and its `reach` neighbours on either side, as far as it has them."""
    places, sums = np.arange(len(values)), np.r_[0, np.cumsum(values)]
    first, last = (places - reach).clip(0), (places + reach + 1).clip(max=len(values))
    return (sums[last] - sums[first]) / (last - first)


def noise_about_trend(times: Doubles, values: Doubles) -> float | None:
    """The noise on a smooth curve: how far values lie from the line through their neighbours."""
    if len(values) < 5:
        return None
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    residuals = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    residuals /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    # A root mean square of the sane ones: a median of whole counts would often be zero.
    quantile = 0.5 if len(residuals) < _FEW else 0.8  # Among few, one jump spoils a large share.
    sane = abs(residuals) <= 4 * spread(residuals, quantile)
    return float(np.sqrt(np.mean(residuals[sane] ** 2)))


def outlier_weights(errors: Doubles) -> Doubles:
    """From 1 down to 0, for errors in standard deviations."""
    return 1 / np.maximum((errors / OUTLYING) ** 2, 1)
