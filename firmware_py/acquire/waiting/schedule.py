"""The order of a capture's frames: patterns in blocks, references between them, and retakes.

A block is the patterns between two open frames. If those differ by far more than their noise and
trend, it is voided and taken again, from a store of spare tries that refills slowly. With pairs
each is its own reference, and no block is retaken. The contrast is checked every few blocks, and
whenever one looks wrong.
"""

from collections.abc import Callable, Generator, Iterator
from statistics import median
from typing import TypeVar

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.progress import CLIPPED, UNSTEADY_LIGHT
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.acquire.waiting.retakes import RetakePicker
from firmware_py.base.arrays import Integers
from firmware_py.base.errors import HardwareError
from firmware_py.preprocess.jumps import NEIGHBOURS, find_jumps
from firmware_py.store.records import Frame, Kind

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]
"""Work that pauses after each frame, and ends with a result."""

# Patterns between two references. Longer blocks save frames, but follow the light less closely and
# lose more to a retake. With 15, references take 6 % of the time.
BLOCK = 15
# Leak follows the light too, so the closed level needs far fewer frames.
_BLOCKS_PER_CLOSED = 8
_TRIES_PER_BLOCK = 4
# Light that upsets every block would otherwise make a capture several times as long.
_SPARE_TRIES, _TRIES_EARNED_PER_BLOCK = 6, 0.1
# How long the light may be gone, as when someone walks past, before the capture fails.
_FIRST_TIMEOUT_SECONDS, _TIMEOUT_SECONDS = 2, 8
# Readings cannot be trusted to a thousandth of the light when references scatter by this share.
_UNSTEADY = 0.01
# A pair that differs by this many times the noise shows that the panel still moves.
_MOVING = 15
# A pair whose sum is off its block's by this share saw two lights, as at the edge of a shadow.
_UNEVEN_PAIR = 0.015


class Schedule:
    """Takes `rows` through a frame loop, and checks the light and the panel as it goes."""

    def __init__(
        self, loop: FrameLoop, rows: Integers, pairs: bool, warn: Callable[[str], None]
    ) -> None:
        self._loop, self._pairs, self._warn = loop, pairs, warn
        self._rows = rows[rows != loop.open.row]
        self._kinds = (Kind.PATTERN, Kind.COMPLEMENT) if pairs else (Kind.PATTERN,)
        self._spare_tries: float = _SPARE_TRIES
        self._blocks = 0
        self._uneven: list[int] = []
        """The new rows of the last block of pairs whose sums were off."""
        self.taken = 0
        """How many of the rows have a sample that stands. The reference row is not counted."""

    @property
    def untaken(self) -> Integers:
        """The rows that have no sample yet, in order."""
        return self._rows[self.taken :]

    def steps(self) -> Iterator[None]:
        """Take the rows, one frame for each step of the iterator."""
        yield from self._begin()
        doubted: list[int] = []
        while len(self.untaken) or doubted:
            again, doubted = doubted[:BLOCK], doubted[BLOCK:]
            rows = self.untaken[: BLOCK - len(again)].tolist()
            self._blocks += 1
            values = yield from (self._take_pairs if self._pairs else self._take_block)(rows, again)
            if not self._loop.is_raster:
                doubted += self._retakes.doubts(rows + again, values) + self._uneven
                doubted = list(dict.fromkeys(doubted))
            # A panel that is stuck open makes every pattern read as the reference does.
            if self._is_check_due or min(values[-3:]) > 0.9:
                yield from self._check_contrast(is_open_fresh=not self._pairs)

    @property
    def _is_check_due(self) -> bool:
        return self._blocks % _BLOCKS_PER_CLOSED == 0

    def _pattern_after(self, skipped: int) -> Frame | None:
        rows = self.untaken[skipped:]
        return Frame(Kind.PATTERN, int(rows[0])) if len(rows) else None

    def _begin(self) -> Steps[None]:
        """Measure the open and closed levels and their noise, or raise HardwareError."""
        loop = self._loop
        opened, closed = loop.open, loop.closed
        frames = [opened, closed, opened, closed, opened]
        give_up = loop.clock.now() + _FIRST_TIMEOUT_SECONDS
        while True:
            first = loop.frames
            levels = yield from self._take(frames, self._pattern_after(0))
            counts = list(zip(frames, levels, strict=True))
            opens, closeds = ([n for f, n in counts if f == frame] for frame in (opened, closed))
            contrast = Contrast.of(opens, closeds, loop.dark_noise)
            if not (fault := contrast.fault(loop.is_raster)):
                break
            loop.void(first)
            if loop.clock.now() > give_up:
                raise HardwareError(fault)
        self._first = self._contrast = contrast._replace(opened=opens[-1])
        self._sound_until = loop.frames, self.taken
        self._noise = noise = (
            max(median(abs(n - median(opens)) for n in opens), 0.3, loop.dark_noise)
            / contrast.opened
        )
        self._references: list[float] = [opens[-1]]
        self._retakes = RetakePicker(2 * noise)
        if noise > _UNSTEADY:
            self._warn_of_unsteady_light()

    def _take_pairs(self, rows: list[int], again: list[int]) -> Steps[list[float]]:
        """The value of each row, as a share of the total. A pair is its own reference."""
        start = self._loop.frames, self.taken
        counts = yield from self._take_rows(rows, again)
        pairs = list(zip(counts[::2], counts[1::2], strict=True))
        usual = median(map(sum, pairs))
        limit = usual * max(_UNEVEN_PAIR, _MOVING * self._noise)
        self._uneven = [
            row for row, pair in zip(rows, pairs, strict=False) if abs(sum(pair) - usual) > limit
        ]
        if sum(pairs[-1]) < (self._contrast.opened + self._contrast.closed) / 2:
            yield from self._check_contrast()
        elif (
            max(abs(level - rest) for level, rest in pairs)
            > _MOVING * self._noise * self._first.opened
        ):
            self._sound_until = start
        return [(level - rest) / max(level + rest, 1) for level, rest in pairs]

    def _take_block(self, rows: list[int], again: list[int]) -> Steps[list[float]]:
        """The value of each row, as a share of the total, from a block that ends in a reference."""
        self._spare_tries = min(self._spare_tries + _TRIES_EARNED_PER_BLOCK, _SPARE_TRIES)
        first = self._loop.frames
        for tries_left in reversed(range(_TRIES_PER_BLOCK)):
            *counts, after = yield from self._take_rows(rows, again, self._loop.open)
            before, closed = self._contrast[:2]
            self._contrast = self._contrast._replace(opened=after)
            if not self._has_jumped(before, after):
                break
            if not tries_left or self._spare_tries < 1:
                self._warn_of_unsteady_light()
                yield from self._check_contrast()
                break
            # The light changed at some moment of the block, and no reading tells when.
            self._spare_tries -= 1
            self._void(first, self.taken - len(rows))
            first = self._loop.frames
            yield from self._check_contrast()
        self._sound_until = self._loop.frames, self.taken
        opened = (before + after) / 2
        return [(2 * count - opened - closed) / max(opened - closed, 1) for count in counts]

    def _has_jumped(self, before: float, after: float) -> bool:
        # Frames between the blocks may have moved the level, so earlier references move with it.
        earlier = np.array(self._references[-NEIGHBOURS - 1 :])
        self._references = [*(earlier + before - earlier[-1]), after]
        return find_jumps(np.array(self._references), self._noise * self._first.opened)[-1]

    def _take_rows(self, rows: list[int], again: list[int], *last: Frame) -> Steps[list[int]]:
        # Retakes come last, when whatever spoiled their first take has had time to pass.
        frames = [Frame(kind, row) for row in rows + again for kind in self._kinds]
        before, counts = self.taken, []
        check = self._loop.open if self._pairs else self._loop.closed
        then = check if self._is_check_due else self._pattern_after(len(rows))
        for count in self._counts([*frames, *last], then):
            counts.append(count)
            self.taken = before + min(len(counts) // len(self._kinds), len(rows))
            yield
        return counts

    def _check_contrast(self, is_open_fresh: bool = False) -> Steps[None]:
        """Wait until open and closed differ as they did at first, or raise HardwareError."""
        loop = self._loop
        give_up = loop.clock.now() + _TIMEOUT_SECONDS
        while True:
            first = loop.frames
            opened = self._contrast.opened
            if not is_open_fresh:
                (opened,) = yield from self._take([loop.open], loop.closed)
            (closed,) = yield from self._take([loop.closed], self._pattern_after(0))
            self._contrast = Contrast(opened, closed)
            if not self._contrast.has_faded_from(self._first):
                self._sound_until = loop.frames, self.taken
                return
            loop.void(first)
            is_open_fresh = False
            if loop.clock.now() > give_up:
                self._void(*self._sound_until)
                fault = self._contrast.fault(loop.is_raster) or "the panel's contrast has faded."
                raise HardwareError(f"{fault} Then `slopecam resume` finishes the capture.")

    def _take(self, frames: list[Frame], then: Frame | None) -> Steps[list[int]]:
        counts = []
        for count in self._counts(frames, then):
            counts.append(count)
            yield
        return counts

    def _counts(self, frames: list[Frame], then: Frame | None) -> Iterator[int]:
        samples = self._loop.take(frames, then)
        for frame, sample in zip(frames, samples, strict=True):
            if sample.clipped and frame != self._loop.closed:
                self._warn(CLIPPED)
            yield sample.counts[0]

    def _void(self, first_frame: int, taken: int) -> None:
        self._loop.void(first_frame)
        self.taken = taken

    def _warn_of_unsteady_light(self) -> None:
        self._warn(UNSTEADY_LIGHT + ("." if self._pairs else ", or add --pairs."))
