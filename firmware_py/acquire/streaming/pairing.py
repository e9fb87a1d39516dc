"""Whether a stream shows each pattern with its complement."""

import numpy as np

from firmware_py.base.arrays import Doubles

# Pairs end when the last so many have an RMS value under this share of their light, or there have
# been the most. More cost time, and fewer leave strong patterns among which a shadow goes unseen.
_RECENT, _WEAK, _MOST = 16, 0.025, 64


class Pairing:
    """The first patterns hold most of the scene, so they come in pairs even if the rest do not."""

    def __init__(self, always: bool, is_multiplexed: bool) -> None:
        self.is_on = is_multiplexed
        self._may_end, self._is_enough = not always, False
        self._pairs: list[Doubles] = []

    def is_enough(self, levels: list[Doubles], begun: int) -> bool:
        """Whether pairs may end, given the counts of the latest takes and the rows so far."""
        if not (self.is_on and self._may_end):
            return False
        self._pairs = [*self._pairs, *levels][-_RECENT:]
        strength = np.sqrt(np.mean(np.square(self._values())))
        light = np.median([each.sum() for each in self._pairs])
        self._is_enough = bool(strength < _WEAK * light) or begun >= _MOST
        return self._is_enough

    def end_if_enough(self) -> list[float]:
        """If pairs end now, gives the values of the last ones in counts."""
        if not (self.is_on and self._is_enough):
            return []
        self.is_on = False
        return self._values()[-_RECENT // 2 :]

    def _values(self) -> list[float]:
        return [float(np.ptp(each)) for each in self._pairs]
