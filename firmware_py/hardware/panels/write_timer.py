"""Timing the writes to a panel's memory, and telling from that when its rows change.

If the Pi's core clock is not held, frames take up to 2.5 times as long to send while the core
idles. A stream then slows its frames to suit, and with a TE pin the panel's refresh too.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from firmware_py.hardware.interfaces import Clock, Timing, Update
from firmware_py.hardware.panels.aperture import Aperture

# Enough writes to hold one that met no stall: about a second of frames, and two before the first.
_REMEMBERED_WRITES, _FIRST_WRITES = 16, 2
# Two writes in a row that agree within this share tell the bus's clock. Stalls seldom agree.
_AGREEMENT = 0.03
# Less is left to count as a stall, since a busy host alone can do it twice.
_LEAST_SLOWING = 1.3


class Write(NamedTuple):
    """One write of the whole aperture."""

    began: float
    stalled: float
    """The seconds that it took beyond the usual. Any row may have been written so much later."""


class WriteTimer:
    """Times writes that go down the aperture at an even pace, unless the host stalls."""

    def __init__(self, clock: Clock, aperture: Aperture, above: int = 0, below: int = 0) -> None:
        """A write takes in so many more lines `above` and `below` the aperture."""
        self._clock, lines = clock, above + aperture.height + below
        self._top, self._bottom = ((above + line + 1) / lines for line in aperture.middle_lines)
        """The shares of a write after which the first row of cells is written, and the last."""
        self._seconds: deque[float] = deque(maxlen=_REMEMBERED_WRITES)
        self.slowest = 0.0
        """The longest that `usual` has been. It will be again, so a frame must allow for it."""

    @property
    def usual(self) -> float:
        """The seconds of a write that meets no stall, at the clock that the bus has now."""
        return min(self._seconds)

    def prime(self, write: Callable[[], object]) -> None:
        """Learn the usual time from a write that may be repeated."""
        self._seconds.clear()
        for _ in range(_FIRST_WRITES):
            self.time(write)
        self.slowest = self.usual

    def time(self, write: Callable[[], object]) -> Write:
        began = self._clock.now()
        write()
        took = self._clock.now() - began
        expected = self.usual if self._seconds else took
        if took > _LEAST_SLOWING * expected and abs(took - self._seconds[-1]) < _AGREEMENT * took:
            self._seconds.clear()
        self._seconds.append(took)
        self.slowest = max(self.slowest, self.usual)
        # A bus that has sped up may have done so within the write.
        return Write(began, max(took, expected) - self.usual)

    def unsynchronised_update(self, write: Write, refresh_seconds: float) -> Update:
        """Each row changes within one refresh of being written."""
        spread = refresh_seconds + write.stalled
        middle = write.began + spread / 2
        return Update(middle + self._top * self.usual, middle + self._bottom * self.usual, spread)

    def unsynchronised_timing(self, refresh_seconds: float) -> Timing:
        return Timing(0.0, self._top * self.usual + refresh_seconds / 2, self.slowest)
