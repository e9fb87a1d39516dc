"""The crystal's speed through a stream, from its probes, by a Kalman smoother.

The logarithm of the speed is a random walk, which may jump where a new segment begins. How far it
wanders and jumps is chosen by likelihood, so vague probes of steady glass leave it steady.
"""

import itertools
import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.preprocess.streamed.probes import ProbeFit

# The variances that are tried: of the walk in each second, and of a jump.
_WALKS, _JUMPS = np.transpose(list(itertools.product(np.geomspace(1e-6, 1e-2, 9), (0, 0.1))))
# A rougher walk must explain the probes so much better, in log likelihood, for each factor of e.
_ROUGHNESS_COST = 0.5
# A vaguer probe tells only when its step came. All such share the error in the response's delay,
# so together they would make sure of a wrong speed.
_MOST_ERROR = 0.25


def follow_speed(fits: list[ProbeFit], times: Doubles) -> Doubles:
    """The speed at each of `times`."""
    fits = [fit for fit in fits if not math.isnan(fit.speed) and fit.speed_error < _MOST_ERROR]
    if not fits:
        return np.ones(len(times))
    mean, variance = np.zeros(len(_WALKS)), np.ones(len(_WALKS))
    cost, filtered = _ROUGHNESS_COST * np.log(_WALKS) + 3 * (_JUMPS > 0), []
    for before, fit in itertools.pairwise([fits[0], *fits]):
        added = _WALKS * (fit.time - before.time) + _JUMPS * (fit.segment != before.segment)
        innovation, total = math.log(fit.speed) - mean, variance + added + fit.speed_error**2
        cost += (innovation**2 / total + np.log(total)) / 2
        gain, kept = (variance + added) / total, variance / (variance + added)
        mean, variance = mean + gain * innovation, gain * fit.speed_error**2
        filtered.append((mean, kept))
    means, kept = np.array(filtered)[..., cost.argmin()].T
    for place in reversed(range(len(fits) - 1)):
        means[place] += kept[place + 1] * (means[place + 1] - means[place])
    return np.exp(np.interp(times, [fit.time for fit in fits], means))
