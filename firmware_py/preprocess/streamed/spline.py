"""Smoothing by a penalised linear spline, in time and memory that grow with the series."""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers

# A slight pull against any slope, which a segment with one sample would leave open.
_SLOPE_PULL = 1.0


def smooth_spline(
    times: Doubles,
    segments: Integers,
    series: Doubles,
    weights: Doubles,
    knot_seconds: float,
    bend: float,
) -> Doubles:
    """Each of the (count, samples) series, smoothed within each segment.

    `weights` are inverse variances, and `bend` is the usual change of slope from knot to knot.
    """
    curves, ends = np.empty(series.shape), [*np.flatnonzero(np.diff(segments)) + 1, len(times)]
    for part in map(slice, [0, *ends], ends):
        _smooth(times[part] / knot_seconds, series[:, part], weights[part], bend, curves[:, part])
    return curves


def _smooth(times: Doubles, series: Doubles, weights: Doubles, bend: float, out: Doubles) -> None:
    left, share = np.divmod(times - times[0], 1)
    left, knots = left.astype(np.int64), int(left[-1]) + 3

    def spread(to_left: Doubles, to_right: Doubles) -> Doubles:
        sums = np.bincount(left, to_left, knots) + np.bincount(left + 1, to_right, knots)
        return sums.astype(np.float64)

    bends = np.full(knots - 2, bend**-2)
    bands = np.array(
        [
            spread(weights * (1 - share) ** 2, weights * share**2) + np.convolve(bends, [1, 4, 1]),
            np.bincount(left, weights * share * (1 - share), knots) - np.convolve(bends, [2, 2, 0]),
            np.convolve(bends, [1, 0, 0]),
        ]
    )
    bands[0] += np.convolve(np.full(knots - 1, _SLOPE_PULL), [1, 1]) + 1e-6
    bands[1, :-1] -= _SLOPE_PULL
    # One series at a time, since copies of them all would be a long capture's peak of memory.
    sums = np.array([spread(y * weights * (1 - share), y * weights * share) for y in series])
    for curve, values in zip(out, _solve_banded(bands, sums.T).T, strict=True):
        curve[:] = values[left] * (1 - share) + values[left + 1] * share


def _solve_banded(bands: Doubles, sides: Doubles) -> Doubles:
    """Solve a positive definite system, given its diagonal and the two above it."""
    count = len(sides)
    main, first, second = np.pad(bands, ((0, 0), (0, 2))).tolist()
    values = np.pad(sides, ((0, 2), (0, 0)))
    for k in range(count):
        near, far = first[k] / main[k], second[k] / main[k]
        main[k + 1] -= near * first[k]
        first[k + 1] -= near * second[k]
        main[k + 2] -= far * second[k]
        values[k + 1] -= near * values[k]
        values[k + 2] -= far * values[k]
    values[count:] = 0
    for k in reversed(range(count)):
        values[k] = (values[k] - first[k] * values[k + 1] - second[k] * values[k + 2]) / main[k]
    return values[:count]
