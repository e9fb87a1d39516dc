"""Which pattern a stream shows next: the planned rows in order, after any that must be retaken."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

from firmware_py.base.arrays import Integers
from firmware_py.store.records import Frame, Kind

# A row that still has no sample after so many more takes is given up, so that the capture ends.
_MOST_MISSES = 2
# Fibonacci hashing: the bits of a row times this look random.
_GOLDEN = 0x9E3779B97F4A7C15


class Take(NamedTuple):
    """One showing of a row: a single frame, or a pattern and its complement."""

    row: int
    is_pair: bool

    def frames(self, is_multiplexed: bool) -> list[Frame]:
        """In the order shown. Random signs keep the patterns' signal from looking like drift."""
        kinds = [Kind.PATTERN, Kind.COMPLEMENT]
        if is_multiplexed and (self.row * _GOLDEN >> 32).bit_count() & 1:
            kinds.reverse()
        return [Frame(kind, self.row) for kind in kinds[: 1 + self.is_pair]]


class TakeQueue:
    """The takes that are still to be shown. It is true while there are any."""

    def __init__(self, rows: Integers, again: Integers, can_pair: bool) -> None:
        """`again` are rows of earlier runs, which come first and do not count as taken."""
        self._rows, self._can_pair = rows, can_pair
        self._retakes = deque(Take(row, can_pair) for row in again.tolist())
        self._earlier = set(again.tolist())
        self._repeated: set[int] = set()
        self._owed: set[int] = set()
        self._misses: Counter[int] = Counter()
        self.begun = 0
        """How many of the rows have been shown at least once."""

    def __bool__(self) -> bool:
        return self.has_retakes or self.begun < len(self._rows)

    @property
    def has_retakes(self) -> bool:
        return bool(self._retakes)

    @property
    def taken(self) -> int:
        """How many of the rows have a take that stands."""
        return self.begun - len(self._owed)

    @property
    def remaining(self) -> int:
        return len(self._rows) - self.taken

    def pop(self, is_pair: bool) -> Take:
        """The next take. `is_pair` applies to a row that has not been shown yet."""
        if self._retakes:
            self._owed.discard(self._retakes[0].row)
            return self._retakes.popleft()
        self.begun += 1
        return Take(int(self._rows[self.begun - 1]), is_pair)

    def replace(self, voided: Sequence[Take]) -> None:
        """Show these next, in the same order."""
        self._retakes.extendleft(reversed(voided))
        self._owed.update({take.row for take in voided} - self._earlier)

    def repeat(self, row: int) -> None:
        """Show a row once more, as a pair, though its first take stands. No row is so twice."""
        if row not in self._repeated:
            self._repeated.add(row)
            self._retakes.append(Take(row, self._can_pair))

    def missed(self, takes: Sequence[Take]) -> None:
        """Replace takes that the sensor gave no samples of, unless that keeps happening."""
        self._misses.update(take.row for take in takes)
        self.replace([take for take in takes if self._misses[take.row] <= _MOST_MISSES])
