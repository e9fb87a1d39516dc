"""Telling a jump in the light from drift, by the innovations of a Kalman filter.

    log(counts) = light + offset + pair's offset - edge loss x edges + noise

The light has a slope that wanders. A reference shows the light alone. A pattern opens half of the
cells, so it shows the light too, with the scene's signal for noise, which is Student's t. The light
has jumped when the last few innovations, as normal scores, add up to more than chance allows.
"""

import math
from collections import deque
from itertools import accumulate
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.takes import Reading, Take
from firmware_py.base.arrays import Doubles
from firmware_py.patterns.plan import Plan

# The probability that one run of readings in steady light passes for a jump, and the longest run.
_FALSE_ALARM, _LONGEST_RUN = 5e-5, 12
_DEGREES_OF_FREEDOM = 4
# A scene has a few patterns of any strength, even among fine ones, so two frames are never a jump.
_FEWEST_FRAMES = 2.7
# How many recent takes tell the scale of the scene's signal, which falls as patterns get finer.
_RECENT = 32
# Until they do, a guess counts as so many takes.
_FIRST_TAKES = 6

# All that follow are shares of the light, and times are in seconds.
# The standard deviations of the state at first, and of its random walk after one second.
_PRIOR = np.array([0.01, 0.005, 0.1, 0.03, 0.03])
_WALK = np.array([0, 0.002, 0.0018, 0, 0])
# Added to every reading's noise, so that a change too small to harm the picture is no jump.
_TOLERANCE = 0.003
# The scene's signal in the first patterns, and the least jump that the user is told of.
_FIRST_SIGNAL, _TOLD = 0.2, 0.03


class Reference(NamedTuple):
    """What the open frame and the closed one read."""

    time: float
    contrast: Contrast
    """Its noise is that of one reading."""
    has_faded: bool = False
    """Whether the sensor no longer sees the panel change."""
    fits: bool = True
    """Whether the glass moves as it did."""


class _Judged(NamedTuple):
    take: Take
    counts: float
    light: float
    innovation: float

    @property
    def share(self) -> float:
        return self.counts / self.light


class LightWatch:
    """Follows the light through the references and patterns of one run."""

    def __init__(self, plan: Plan, reference: Reference, lag: float) -> None:
        """`lag` is the share of a frame's reading that comes from the frames before it."""
        self._plan, self._lag, self._edges = plan, lag, np.zeros(plan.row_count)
        self._imbalance = 0.0
        """How far the last take was from half open, with what lag has left of those before."""
        if plan.has_complements and (changes := plan.sign_changes()) is not None:
            self._edges[plan.rows] = 2 / np.array(plan.size.shape) @ changes
        # Lag makes neighbouring readings alike, and is what makes the offset wander.
        self._threshold = NormalDist().inv_cdf(1 - _FALSE_ALARM / 2) * math.sqrt(1 + lag / 2)
        self._walk = _WALK * [1, 1, lag, 1, 1]
        self._signals = deque([_FIRST_SIGNAL] * _FIRST_TAKES, _RECENT)
        self._pair_errors = deque([_FIRST_SIGNAL * lag / 6] * _FIRST_TAKES, _RECENT)
        self._suspects: dict[Take, _Judged] = {}
        """The takes that seemed to jump, each against the light before the jump."""
        self._state, self.has_jumped = np.zeros(len(_PRIOR)), False
        self._state[2] = math.log(
            max(reference.contrast.middle, 1) / max(reference.contrast.opened, 1)
        )
        self.restart(reference)

    @property
    def signal(self) -> float:
        """The usual size of the scene's signal in the latest patterns, as a share of the light."""
        return _scale(self._signals)

    def restart(self, reference: Reference, keeps_offsets: bool = False) -> None:
        """Take the light to be as this reference found it, and the rest to be uncertain."""
        covariance = np.diag(_PRIOR**2)
        if keeps_offsets:  # The end of a shadow can then not pass for one.
            covariance[0, 0], covariance[2:, 2:] = _TOLERANCE**2, self._covariance[2:, 2:]
        covariance[0, 0] += _relative_noise(reference) ** 2
        self._time = reference.time
        self._covariance: Doubles = covariance
        self._state[:2] = math.log(max(reference.contrast.opened, 1)), 0
        self._noise = _relative_noise(reference)
        self._scores: deque[float] = deque(maxlen=_LONGEST_RUN)
        self._latest: deque[_Judged] = deque(maxlen=_LONGEST_RUN)

    def spoiled_takes(self, reading: Reading) -> float:
        """How many takes, back from this one, a jump has spoiled. Infinite if it may be any."""
        take, counts = reading.take, sum(reading.counts) / len(reading.counts)
        terms = np.array([1, 0, 1, take.is_pair, -self._edges[take.row]])
        innovation = self._predict(reading.time, terms, counts)
        judged = _Judged(take, counts, math.exp(self._state[0] + self._state[2]), innovation)
        if suspect := self._suspects.pop(take, None):
            if abs(judged.share - suspect.share) < max(abs(suspect.innovation) / 2, _TOLD):
                return 0  # Read twice alike, so it is the scene's own.
            self.has_jumped = True
        errors = self._pair_errors if take.is_pair else self._signals
        signal = abs(reading.counts[0] - counts) / max(counts, 1)
        # Where a side is no power of two, a few patterns open a third of the cells, or two thirds.
        self._imbalance *= self._lag / 2
        if not take.is_pair:
            self._imbalance += abs(2 * float(self._plan.frame(take.row).mean()) - 1)
        usual = max(_scale(errors), self._noise, self._lag * signal / 3)
        noise = math.hypot(usual, self._imbalance, _TOLERANCE)
        deviations = self._update(terms, innovation, noise, _DEGREES_OF_FREEDOM)
        errors.append(abs(deviations) * noise)
        highest = self._threshold * math.sqrt(len(reading.counts) / _FEWEST_FRAMES)
        score = min(_normal_score(abs(deviations)), highest)
        self._scores.append(math.copysign(score, deviations))
        if take.is_pair:
            self._signals.append(signal)
        self._latest.append(judged)
        if not (run := self._jumping_run()):
            return 0
        for _ in range(min(run, len(errors) - _FIRST_TAKES)):
            errors.pop()  # They tell of the jump, and not of the scene.
        spoiled = list(self._latest)[-run:]
        self._suspects |= {each.take: each._replace(light=spoiled[0].light) for each in spoiled}
        # A rise may be the end of a shadow whose start went unseen, unless that was too deep.
        return math.inf if sum(list(self._scores)[-run:]) > 0 and innovation < 1 else run

    def reference_jumps(self, reference: Reference) -> bool:
        """Whether the light jumped at some moment since the last reference."""
        terms, self._noise = np.eye(len(_PRIOR))[0], _relative_noise(reference)
        innovation = self._predict(reference.time, terms, reference.contrast.opened)
        noise = math.hypot(self._noise, _TOLERANCE)
        jumps = abs(self._update(terms, innovation, noise, math.inf)) > self._threshold
        is_sound = reference.fits and not reference.has_faded
        self.has_jumped |= jumps and abs(innovation) > _TOLD and is_sound
        self._scores.clear()
        return jumps

    def _predict(self, time: float, terms: Doubles, counts: float) -> float:
        """Move the state on to `time`. Gives the innovation, as a share of the prediction."""
        seconds, self._time = max(time - self._time, 0), time
        motion, walk = np.eye(len(_PRIOR)), np.diag(self._walk**2 * seconds)
        motion[0, 1] = seconds
        walk[0, 0] = walk[1, 1] * seconds**2 / 3
        walk[0, 1] = walk[1, 0] = walk[1, 1] * seconds / 2
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T + walk
        return max(counts, 1) / max(math.exp(terms @ self._state), 1) - 1

    def _update(self, terms: Doubles, innovation: float, noise: float, freedom: float) -> float:
        """Correct the state, less for an outlier. Gives the innovation in standard deviations."""
        shared = self._covariance @ terms
        variance = float(terms @ shared) + noise**2
        squared = innovation**2 / variance
        variance *= max((1 + squared / freedom) / (1 + 1 / freedom), 1)
        self._state += shared * min(innovation, 1) / variance
        self._covariance -= np.outer(shared, shared) / variance
        return math.copysign(math.sqrt(squared), innovation)

    def _jumping_run(self) -> int:
        """The length of the least likely run of the last scores, or 0 if chance allows it."""
        sums = enumerate(accumulate(reversed(self._scores)), 1)
        score, run = max((abs(total) / math.sqrt(run), run) for run, total in sums)
        return run if score > self._threshold else 0


def _normal_score(deviations: float) -> float:
    """The normal deviate that is as likely as this one of Student's t, by Wallace's formula."""
    freedom = _DEGREES_OF_FREEDOM
    factor = (8 * freedom + 1) / (8 * freedom + 3)
    return factor * math.sqrt(freedom * math.log1p(deviations**2 / freedom))


def _scale(magnitudes: deque[float]) -> float:
    """That of Student's t, within which about five in eight lie."""
    earlier = sorted(list(magnitudes)[: 1 - _FIRST_TAKES])  # The last may be a jump's own.
    return earlier[len(earlier) * 5 // 8]


def _relative_noise(reference: Reference) -> float:
    return reference.contrast.noise / max(reference.contrast.middle, 1)
