"""A penalised linear spline that learns its own smoothness from the samples.

The second differences of its knots have a Student's t prior, so it follows a kink or a step as well
as a slow drift. Their scale is set by MacKay's evidence updates. Time and memory grow linearly.
"""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.robust_statistics import running_median

_DEGREES_OF_FREEDOM = 3.0
# As shares of the level: the first guess at a second difference, and the prior of a whole trend.
_FIRST_SCALE, _TREND = 1e-3, 0.3
# A prior more precise than the samples by over this factor would be lost in rounding.
_MOST_PRECISION_RATIO = 1e7
# The knots on either side whose trend a step departs from.
_REACH = 5


class Spline:
    """Has a knot every `spacing` in each segment. With an infinite one it is constant in each."""

    def __init__(self, times: Doubles, segments: Integers, spacing: float) -> None:
        is_first = np.diff(segments, prepend=segments[0] - 1) != 0
        firsts, own = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        places = (times - np.minimum.reduceat(times, firsts)[own]) / spacing
        counts = np.ceil(np.maximum.reduceat(places, firsts)).astype(np.int64) + 1
        places += (np.cumsum(counts) - counts)[own]
        self._left, self._share, self._count = places.astype(np.int64), places % 1, counts.sum()
        # Each knot but a segment's first ends one difference: a slope, and then second ones.
        rank = np.concatenate([np.arange(count) for count in counts])
        self._is_second = rank >= 2
        self._stencils = np.array([[0, 0, 0], [0, -1, 1], [1, -2, 1]])[rank.clip(max=2)].T
        self._variances = np.where(rank >= 2, _FIRST_SCALE, _TREND / counts.repeat(counts)) ** 2
        self._has_prior, self._scale = rank >= 1, _FIRST_SCALE

    def weigh(self, weights: Doubles) -> None:
        """Take the samples' inverse variances, which all that follows uses."""
        share, self._weights = self._share, weights
        self._main = self._to_knots(weights * (1 - share) ** 2, weights * share**2) + 1e-9
        self._beside = self._to_knots(weights * share * (1 - share), 0 * share)
        self._factorise()

    def solve(self, weighted: Doubles) -> Doubles:
        """The (knots,) that fit a series best, given that series times the weights."""
        pivots, near, far = self._factors
        knots = [
            *self._to_knots(weighted * (1 - self._share), weighted * self._share).tolist(),
            0,
            0,
        ]
        for k in range(self._count):
            knots[k + 1] -= near[k] * knots[k]
            knots[k + 2] -= far[k] * knots[k]
        for k in reversed(range(self._count)):
            knots[k] = knots[k] / pivots[k] - near[k] * knots[k + 1] - far[k] * knots[k + 2]
        return np.array(knots[:-2])

    def at_samples(self, knots: Doubles, part: slice = slice(None)) -> Doubles:
        """The curve, or one for each row of `knots`."""
        left, share = self._left[part], self._share[part]
        return knots[..., left] * (1 - share) + knots.take(left + 1, -1, mode="clip") * share

    def penalty(self, knots: Doubles) -> Doubles:
        """The differences of `knots`, in standard deviations of their prior."""
        return self._differences(knots) / np.sqrt(self._variances)

    @property
    def occam_factor(self) -> float:
        """The logarithm of the share of the prior's volume that the samples leave."""
        return (
            -(np.log(self._factors[0]).sum() + np.log(self._variances[self._has_prior]).sum()) / 2
        )

    def adapt(self, weighted: Doubles, most: float) -> None:
        """Move the prior towards the one under which that weighted series is likeliest.

        `most` bounds the usual second difference, but not that of a kink or a step.
        """
        if not (second := self._is_second).any():
            return
        squares, variances = self._differences(self.solve(weighted))[second] ** 2, self._variances
        diagonal, near, far = np.pad(self._covariances(), ((0, 0), (2, 0)))
        left = diagonal[:-2] + 4 * diagonal[1:-1] + diagonal[2:] + 2 * far[:-2]
        left -= 4 * (near[:-2] + near[1:-1])
        determined = (1 - left / variances)[second].clip(1e-9, 1)
        ratio = np.sum(squares / variances[second]) / determined.sum()
        least = (_MOST_PRECISION_RATIO * self._main.max()) ** -0.5
        self._scale = float(np.clip(self._scale * np.sqrt(ratio), min(least, most), most))
        variances[second] = (_DEGREES_OF_FREEDOM * self._scale**2 + squares) / (
            _DEGREES_OF_FREEDOM + determined
        )
        self._factorise()

    def errors(self, knots: Doubles) -> Doubles:
        """The curve's variance at each sample, with that of a step whose moment is unknown."""
        changes = np.diff(knots, append=knots[-1]) * np.append(self._has_prior[1:], False)
        steps = changes - running_median(changes, _REACH, "edge")
        return self.at_samples(self._covariances()[0]) + steps[self._left] ** 2

    def _to_knots(self, to_left: Doubles, to_right: Doubles) -> Doubles:
        sums = np.bincount(self._left, to_left, self._count + 1)
        return (sums + np.bincount(self._left + 1, to_right, self._count + 1))[:-1].astype(float)

    def _differences(self, knots: Doubles) -> Doubles:
        padded, (oldest, middle, newest) = np.pad(knots, (2, 0)), self._stencils
        return oldest * padded[:-2] + middle * padded[1:-1] + newest * padded[2:]

    def _factorise(self) -> None:
        """LDL' of the normal equations, which have a diagonal and two bands beside it."""
        oldest, middle, newest = np.pad(self._stencils / np.sqrt(self._variances), ((0, 0), (0, 2)))
        main = self._main + newest[:-2] ** 2 + middle[1:-1] ** 2 + oldest[2:] ** 2
        first = self._beside + (middle * newest)[1:-1] + (oldest * middle)[2:]
        pivots, near, far = np.pad([main, first, (oldest * newest)[2:]], ((0, 0), (0, 2))).tolist()
        for k, floor in enumerate((1e-14 * main).tolist()):
            pivots[k] = pivot = max(pivots[k], floor)
            one, two = near[k], far[k]
            near[k], far[k] = one / pivot, two / pivot
            pivots[k + 1] -= near[k] * one
            near[k + 1] -= near[k] * two
            pivots[k + 2] -= far[k] * two
        self._factors = pivots[:-2], near, far

    def _covariances(self) -> Doubles:
        """(3, knots): the same three bands of the inverse, by Takahashi's recurrence."""
        pivots, near, far = self._factors
        main, first, second = ([0.0] * (self._count + 2) for _ in range(3))
        for k in reversed(range(self._count)):
            second[k] = -near[k] * first[k + 1] - far[k] * main[k + 2]
            first[k] = -near[k] * main[k + 1] - far[k] * first[k + 1]
            main[k] = 1 / pivots[k] - near[k] * first[k] - far[k] * second[k]
        return np.array([main, first, second])[:, :-2]
