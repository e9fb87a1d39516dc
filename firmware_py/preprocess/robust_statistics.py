"""Statistics of a series of readings that a few outliers cannot upset."""

from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.base.arrays import Doubles

_GAUSSIAN = NormalDist()
_REACHES = (1, 2, 3, 5, 8, 13, 21, 34, 55)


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


def running_median(values: Doubles, reach: int) -> Doubles:
    """The median of each value and its `reach` neighbours on either side."""
    padded = np.pad(values, reach, mode="reflect")
    return np.median(sliding_window_view(padded, 2 * reach + 1), axis=1)


def running_mean(values: Doubles, reach: int) -> Doubles:
    """The mean of each value and its `reach` neighbours on either side, as far as it has them."""
    places, sums = np.arange(len(values)), np.r_[0, np.cumsum(values)]
    first, last = (places - reach).clip(0), (places + reach + 1).clip(max=len(values))
    return (sums[last] - sums[first]) / (last - first)


def scatter(times: Doubles, values: Doubles) -> float | None:
    """The noise on a smooth curve: how far values lie from the line through their neighbours."""
    if len(values) < 5:
        return None
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    misses = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    misses /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    # A root mean square of the sane ones: a median of whole counts would often be zero.
    sane = abs(misses) <= 4 * spread(misses, 0.8)
    return float(np.sqrt(np.mean(misses[sane] ** 2)))


def robust_fit(terms: Doubles, values: Doubles, errors: Doubles | float) -> tuple[float, Doubles]:
    """A sum of squared standard errors in which outliers count for little, and the factors.

    `terms` is (values, factors), and `errors` are the values' standard deviations.
    """
    weights = np.ones(len(values)) / errors
    for _ in range(5):
        factors = np.linalg.lstsq(terms * weights[:, None], values * weights)[0]
        squares = ((values - terms @ factors) / errors) ** 2
        weights = 1 / errors / np.sqrt(1 + squares / 4)
    return float(4 * np.log1p(squares / 4).sum()), factors.astype(np.float64)


def smooth(times: Doubles, values: Doubles) -> Doubles:
    """Local straight-line fits, as wide as best predicts each value from the others."""
    if len(values) < 5:
        return values
    fits = [_fit_lines(times, values, reach) for reach in _REACHES if reach < 2 * len(values)]
    # The ends are left out: a narrow fit passes through them whatever the noise.
    errors = [np.mean(((values - fit)[1:-1] / (1 - own[1:-1])) ** 2) for fit, own in fits]
    best = int(np.argmin(errors))
    # If even the narrowest is the best, the curve bends by more than the noise.
    return fits[best][0] if best else values


def _fit_lines(times: Doubles, values: Doubles, reach: int) -> tuple[Doubles, Doubles]:
    """The fitted values, and the weight that each value has in its own fit."""
    window = np.hanning(2 * reach + 3)[1:-1]

    def around(series: Doubles) -> Doubles:
        return np.convolve(series, window)[reach:-reach]

    times = times - times.mean()
    weight = around(np.ones_like(times))
    centre, mean = around(times) / weight, around(values) / weight
    variance = np.maximum(around(times**2) / weight - centre**2, 1e-12)
    slope = (around(times * values) / weight - centre * mean) / variance
    own = np.minimum((1 + (times - centre) ** 2 / variance) / weight, 0.999)
    return mean + slope * (times - centre), own
