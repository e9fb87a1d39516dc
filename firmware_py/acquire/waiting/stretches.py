"""The stretches of a capture that waits: a few patterns, the open frame, at times the closed."""

from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import median

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.light_watch import Reference
from firmware_py.acquire.progress import CLIPPED, Progress, unsteady_light
from firmware_py.acquire.takes import Reading, Take, TakeQueue
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.errors import HardwareError
from firmware_py.store.records import Frame, Kind

# Longer stretches save frames, but follow the light less closely and lose more to a retake.
_TAKES = 15
# Leak follows the light too, so the closed level needs far fewer frames.
_STRETCHES_PER_CLOSED = 8
# With time for no more, a second round of first references is not worth two patterns.
_MANY_FRAMES = 200
# Levels within this share of the swing are alike.
_ALIKE = 0.1
# How long the light may be gone, as when someone walks past, before the capture fails.
_FIRST_TIMEOUT_SECONDS, _TIMEOUT_SECONDS = 2, 8
# Readings cannot be trusted to a thousandth of the light when references scatter by this share.
_UNSTEADY = 0.01


class SettledStretches:
    """The `Stretches` of a capture that waits."""

    lag, is_outpaced = 0.0, False

    def __init__(self, loop: FrameLoop, pairs: bool, progress: Progress, room: float) -> None:
        """Measure the open and closed levels and their noise, or raise HardwareError.

        `room` is how many frames there is time for.
        """
        self._pairs, rounds = pairs, 1 + (room > _MANY_FRAMES)
        self._loop, self._progress, self._count = loop, progress, 0
        give_up = loop.clock.now() + _FIRST_TIMEOUT_SECONDS
        while True:
            first, began = loop.frames, loop.clock.now()
            counts = list(self._counts([loop.open, loop.closed] * rounds + [loop.open]))
            opens = counts[::2]
            self._first = Contrast.of(opens, counts[1::2], loop.dark_noise)
            if not (fault := self._first.fault(loop.plan.reference_share)):
                break
            loop.void(first)
            if loop.clock.now() > give_up:
                raise HardwareError(fault)
        self._period = (loop.clock.now() - began) / len(counts)
        least = max(0.5, loop.dark_noise)
        self._noise = max(median(abs(n - median(opens)) for n in opens), least)
        if self._noise > max(_UNSTEADY * self._first.opened, 2 * least):
            progress.warn(unsteady_light(pairs))
        self._refer_to(opens[-1], self._first.closed)

    @property
    def frame_seconds(self) -> float:
        return self._period * (1 + (1 + 1 / _STRETCHES_PER_CLOSED) / _TAKES)

    @property
    def closing_seconds(self) -> float:
        # A take is chosen while the frame before is being read, and the open frame follows it.
        return (3 + self._pairs + self._is_closed_due) * self._period

    @property
    def _is_closed_due(self) -> bool:
        return self._count % _STRETCHES_PER_CLOSED == 0

    def show(self, takes: Iterator[Take], queue: TakeQueue) -> Iterator[Reading]:
        loop, before = self._loop, self.reference.contrast
        self._first_frame, self._count = loop.frames, self._count + 1
        self._shown: list[Take] = []

        def frames() -> Iterator[Frame]:
            for take in islice(takes, _TAKES):
                self._shown.append(take)
                yield Frame(Kind.PATTERN, take.row)
                if take.is_pair:
                    yield Frame(Kind.COMPLEMENT, take.row)
            yield from [loop.open, loop.closed][: 1 + self._is_closed_due]
            if queue.next_row is not None:
                loop.encode(Frame(Kind.PATTERN, queue.next_row))

        read, last, counts = 0, 0.0, list[float]()
        for count in self._counts(frames()):
            counts.append(count)
            if read < len(self._shown) and len(counts) > self._shown[read].is_pair:
                yield Reading(self._shown[read], loop.clock.now(), counts)
                read, last, counts = read + 1, count, []
        # A panel that has stuck reads as the last pattern did, or as the open frame.
        alike = _ALIKE * before.swing
        if not self._is_closed_due and (
            counts[0] - last < alike or before.opened - counts[0] > alike
        ):
            counts += self._counts([loop.closed])
        self._refer_to(*[*counts, before.closed][:2])

    def void(self, place: int) -> list[Take]:
        """The whole stretch, since its readings are measured against the reference at its end."""
        self._loop.void(self._first_frame)
        return self._shown

    def missed(self) -> list[Take]:
        return []

    def recover(self, remaining: int) -> None:
        loop = self._loop
        give_up = loop.clock.now() + _TIMEOUT_SECONDS
        while True:
            first = loop.frames
            self._refer_to(*self._counts([loop.open, loop.closed]))
            if not self.reference.has_faded:
                return
            loop.void(first)
            if loop.clock.now() > give_up:
                raise self.reference.contrast.faded_error(loop.plan.reference_share)

    def _refer_to(self, opened: float, closed: float) -> None:
        contrast = Contrast(opened, closed, self._noise)
        self.reference = Reference(
            self._loop.clock.now(), contrast, contrast.has_faded_from(self._first)
        )

    def _counts(self, frames: Iterable[Frame]) -> Iterator[int]:
        for sample in self._loop.take(frames):
            if sample.clipped:
                self._progress.warn(CLIPPED)
            yield sample.counts[0]
            self._progress.check()
