"""Watching a stream's samples for jumps in the light, and for patterns that surprise."""

from collections import deque
from collections.abc import Hashable

import numpy as np

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.preprocess.jumps import NEIGHBOURS, find_jumps
from firmware_py.preprocess.robust_statistics import spread

# The noise of a group's median, and the distance at which it strays, in standard deviations of one
# pattern's level. Less finds fainter shadows, but strong patterns then cost needless retakes.
_MEDIAN_NOISE, _STRAYING = 0.45, 1.6
# In counts. Dim whole counts mostly repeat, so their spread says nothing of their rounding.
_LEAST_NOISE = 0.2
# The noise is judged from so many levels. More would lag behind patterns that get weaker.
_RECENT_LEVELS = 32
# A level surprises if it is off by this share, this many standard deviations and this many counts.
# Either a brief shadow or a strong pattern does that, and a second take helps with both.
_SURPRISING_SHARE, _SURPRISING_RATIO, _SURPRISING_COUNTS = 0.025, 6, 3
# How far each probe moves the bias, which changes as the glass warms. More adds a group's noise.
_BIAS_GAIN = 0.4
# Levels that agree to this share and these counts were taken in the same light.
_SAME_SHARE, _SAME_COUNTS = 0.015, 2
# Neither lag nor drift explains the first of these shares. Of the second, the user is told.
_PLAIN_SHARE, _TOLD_SHARE = 0.025, 0.035
# The most that the lag moves one pair's mean, at a quick beat among strong patterns.
_UNEVEN_SHARE = 0.17


class LightWatch:
    """Follows the light through probes and groups of patterns. Levels are in counts.

    A probe's level is the mean of its open and closed frames. The median of a group of multiplexed
    patterns is about the same, whatever the scene.
    """

    def __init__(
        self, probe: float, time: float, bias: float, in_pairs: bool, dark_noise: float = 0
    ) -> None:
        """`bias` is the one that the panel's response predicts."""
        self._unit = max(2 * dark_noise, 1)
        """The counts that stand for one of a sensor whose only noise is rounding."""
        self._series, self._in_pairs = [probe], in_pairs
        """The recent levels, with those of groups divided by `_bias`."""
        self._probe, self._follows_probe = probe, True
        self._time, self._slope = time, 0.0
        """The last probe's time in seconds, and the light's drift before it in counts a second."""
        self._bias = bias
        """A group's median over a probe's level. The crystal's lag moves it from 1."""
        self._deviations: deque[float] = deque(maxlen=_RECENT_LEVELS)
        self._doubted: dict[Hashable, float] = {}
        """For each group that seemed to jump, its mean over the last probe's level."""
        self.has_seen_jump = False
        """Whether a jump has been borne out, by a probe or by a second take."""
        self.false_alarms = 0
        """How many jumps a second take has disproved."""

    def group_jumps(self, name: Hashable, levels: Doubles) -> bool:
        """Whether the light jumped before or in this group. A retaken group has the same name."""
        middle = max(float(np.median(levels)), _LEAST_NOISE)
        share, earlier = float(levels.mean()) / self._probe, self._doubted.pop(name, None)
        is_repeat = earlier is not None and abs(share - earlier) < _TOLD_SHARE
        self.has_seen_jump |= earlier is not None and not is_repeat
        self.false_alarms += is_repeat  # Read twice, so it is the scene's own.
        is_even = abs(levels / self._bias - self._probe).max() < _UNEVEN_SHARE * self._probe
        if not self._deviations and is_even:
            self._bias = middle / self._probe  # The predicted one is a few per cent off.
        if not is_repeat and self._group_is_off(levels / self._bias):
            self._doubted[name] = share
            return True
        is_near = self._agree(middle / self._bias, self._probe, _UNEVEN_SHARE)
        if is_near and (self._follows_probe or is_repeat):
            self._bias += (1 if is_repeat else _BIAS_GAIN) * (middle / self._probe - self._bias)
        self._deviations.extend(levels - self._usual * self._bias)
        self._follows_probe = False
        return False

    def spoiled_groups(self) -> int:
        """How many of the last groups a jump may have reached. A faint one is noticed late."""
        usual, count = float(np.median(self._series)), 2
        while count < len(self._series) and not self._agree(self._series[-count], usual):
            count += 1
        return count

    def probe_jumps(self, probe: float, time: float) -> bool:
        """Whether the light jumped at some moment since the last probe."""
        # Probes are exact, whereas the groups between them may have been led astray by the scene.
        jumps = self._jumps_to(probe, self._spread) and not self._agree(probe, self._probe)
        # Groups can miss a small jump, so the light must also be where its drift would take it.
        drifted = self._probe + self._slope * (time - self._time)
        jumps |= not self._agree(probe, sorted([self._probe, drifted, probe])[1], _PLAIN_SHARE)
        self._slope = (probe - self._probe) / (time - self._time)
        return jumps

    def restart(self, probe: float, time: float, after_jump: bool = False) -> None:
        """Take the light to be as this probe found it. Its trend and its noise are kept."""
        if after_jump:
            self.has_seen_jump |= not self._agree(probe, self._probe, _TOLD_SHARE)
            self._series = self._series[: -self.spoiled_groups()] or [probe]
        self._time = time
        self._probe, self._follows_probe = max(probe, _LEAST_NOISE), True
        self._shift_to(probe)

    def expect_single_frames(self, values: list[float]) -> None:
        """Patterns will no longer come in pairs. The last pairs differed by these `values`."""
        self._deviations.clear()
        self._deviations.extend(value / 2 for value in values)
        # The lag's bias comes from cells that move: 3 in 4 between pairs, and now 1 in 2.
        self._bias, self._in_pairs = 1 + (self._bias - 1) * 2 / 3, False

    def surprises(self, levels: Doubles) -> Mask:
        """Which of these levels lie far from the last group's median."""
        middle, usual = self._series[-1] * self._bias, self._spread
        limit = max(
            _SURPRISING_SHARE * middle, _SURPRISING_RATIO * usual, self._unit * _SURPRISING_COUNTS
        )
        return abs(levels - middle) > limit

    def _group_is_off(self, levels: Doubles) -> bool:
        """Whether a group's median jumps, or strays from the last few as under a faint shadow."""
        level, usual = float(np.median(levels)), self._usual
        trend = np.median(np.diff(self._series)) if len(self._series) > 3 else 0.0
        deviation = spread(np.r_[self._deviations, levels - level], 0.6)
        distance = min(abs(level - usual), abs(level - usual - 2 * trend))
        strays = distance > max(
            _STRAYING * deviation, _PLAIN_SHARE * usual, self._unit * _SAME_COUNTS
        )
        if self._in_pairs:  # A pair's mean does not depend on the scene, so one is enough.
            limit = max(
                _UNEVEN_SHARE * usual,
                _SURPRISING_RATIO * self._spread,
                self._unit * _SURPRISING_COUNTS,
            )
            strays |= abs(levels - usual).max() > limit
        return self._jumps_to(level, deviation) or bool(strays)

    def _jumps_to(self, level: float, deviation: float) -> bool:
        self._series = [*self._series[-NEIGHBOURS - 1 :], level]
        noise = max(_MEDIAN_NOISE * deviation, self._unit * _LEAST_NOISE)
        jumps = find_jumps(np.array(self._series), noise)[-1]
        # The lag alone moves the mean of strong pairs by a per cent.
        return bool(jumps) and not self._agree(level, self._series[-2])

    @property
    def _usual(self) -> float:
        return float(np.median(self._series[-3:]))

    @property
    def _spread(self) -> float:
        """The standard deviation of one pattern's level."""
        return spread(np.array(self._deviations or [0.0]), 0.6)

    def _shift_to(self, level: float) -> None:
        self._series = [each + level - self._series[-1] for each in self._series]

    def _agree(self, level: float, other: float, share: float = _SAME_SHARE) -> bool:
        return abs(level - other) <= max(share * other, self._unit * _SAME_COUNTS)
