"""Which pattern is shown next: the planned rows in order, after any that must be retaken."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from firmware_py.base.arrays import Integers

# Light that upsets every stretch would otherwise make a capture several times as long.
_SPARE_TRIES, _TRIES_EARNED_PER_ROW = 8, 0.02


class Take(NamedTuple):
    """One showing of a row: a single frame, or a pattern and its complement."""

    row: int
    is_pair: bool


class Reading(NamedTuple):
    """The counts of each frame of a take, if the sensor gave any, and when they were read."""

    take: Take
    time: float
    counts: list[float]


class TakeQueue:
    """The takes that are still to be shown, and the budget of tries. True while there are any."""

    def __init__(self, rows: Integers, again: Integers) -> None:
        """`again` are rows of earlier runs, which come first and do not count as taken."""
        self._rows, self._earlier = [*again.tolist(), *rows.tolist()], set(again.tolist())
        self._retakes: deque[Take] = deque()
        self._standing: set[int] = set()
        self._tries = float(_SPARE_TRIES)
        self.begun = 0
        """How many rows have been shown at least once."""

    def __bool__(self) -> bool:
        return self.next_row is not None

    @property
    def next_row(self) -> int | None:
        if self._retakes:
            return self._retakes[0].row
        return self._rows[self.begun] if self.begun < len(self._rows) else None

    @property
    def taken(self) -> int:
        """How many of the new rows have a reading that stands."""
        return len(self._standing)

    @property
    def remaining(self) -> int:
        return len(self._rows) - len(self._earlier) - self.taken

    def pop(self, is_pair: bool) -> Take:
        """The next take. `is_pair` applies to a row that has not been shown yet."""
        if self._retakes:
            return self._retakes.popleft()
        self.begun += 1
        self._tries = min(self._tries + _TRIES_EARNED_PER_ROW, _SPARE_TRIES)
        return Take(self._rows[self.begun - 1], is_pair)

    def mark_read(self, take: Take) -> None:
        if take.row not in self._earlier:
            self._standing.add(take.row)

    def spend_try(self) -> bool:
        """Take one try from the budget. False if none is left."""
        has_try = self._tries >= 1
        self._tries -= has_try
        return has_try

    def retake(self, takes: Sequence[Take]) -> None:
        """Show these next, in the same order."""
        self._retakes.extendleft(reversed(takes))
        self._standing.difference_update(take.row for take in takes)
