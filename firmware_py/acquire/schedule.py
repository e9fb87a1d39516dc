"""The order of a capture's frames: stretches of patterns, references between them, and retakes.

Streaming and waiting differ only in how they show a stretch. What a jump in the light has spoiled,
or the sensor has missed, is taken again while the budget of tries lasts.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from firmware_py.acquire.light_watch import LightWatch, Reference
from firmware_py.acquire.progress import Progress, unsteady_light
from firmware_py.acquire.request import Request
from firmware_py.acquire.takes import Reading, Take, TakeQueue
from firmware_py.hardware.interfaces import Clock

# A resume takes so many of the first patterns again, which shows whether the scene has changed.
_RETAKEN = 12
# A shadow cannot be seen among strong patterns, so they come in pairs: until the scene's signal is
# this share of the light, but for no more than so many rows and this share of the time.
_WEAK_SIGNAL, _MOST_PAIRS, _PAIRS_TIME = 0.025, 64, 0.015
# A jump is noticed late, so this many more takes are voided before it.
_MARGIN = 4
# A late host costs the samples of a pattern or two. So many in one stretch are worth a warning.
_MANY_MISSED = 5

_LIGHT_JUMPED = (
    "the light jumped, as when a shadow passes or a lamp is switched. The patterns that it spoiled "
    "were taken again."
)
_SAMPLES_MISSED = (
    "the sensor missed samples, so patterns were taken again. Check its power and its wiring, and "
    "that no other program keeps the computer busy."
)


class Stretches(Protocol):
    """A way to show the takes between two references. Times are in seconds."""

    reference: Reference
    """The latest."""

    @property
    def lag(self) -> float:
        """The share of a frame's reading that comes from the frames before it."""

    @property
    def frame_seconds(self) -> float:
        """The time for each frame of a pattern, with its share of the references'."""

    @property
    def closing_seconds(self) -> float:
        """The time to finish what has been begun, and to take a last reference."""

    @property
    def is_outpaced(self) -> bool:
        """Whether the pace must be chosen again, which `recover` does."""

    def show(self, takes: Iterator[Take], queue: TakeQueue) -> Iterator[Reading]:
        """Show takes until they end or a reference is due, and then the reference."""

    def void(self, place: int) -> list[Take]:
        """Void the last stretch from its take at `place`, or earlier. Gives the takes lost."""

    def missed(self) -> list[Take]:
        """The takes of the last stretch that stand, but that the sensor gave no sample of."""

    def recover(self, remaining: int) -> None:
        """Take references until one is sound, or raise HardwareError."""


class Schedule:
    """Takes the rows that a capture lacks, and checks the light and the panel as it goes."""

    def __init__(
        self,
        stretches: Stretches,
        clock: Clock,
        request: Request,
        progress: Progress,
        pairs_time: float = _PAIRS_TIME,
    ) -> None:
        self._stretches, self._clock, self._progress = stretches, clock, progress
        self._pairs, self._deadline = request.manifest.settings.pairs, request.deadline
        self._plan = plan = request.earlier.plan
        rows = plan.rows[plan.rows != plan.reference_row]
        remains = np.isin(rows, request.earlier.remaining)
        self._queue = TakeQueue(rows[remains], rows[~remains][:_RETAKEN])
        self._watch = LightWatch(plan, stretches.reference, stretches.lag)
        pairs_in_time = pairs_time * (self._deadline - clock.now()) / (2 * stretches.frame_seconds)
        self._most_pairs = min(_MOST_PAIRS, pairs_in_time - 1) * plan.has_complements
        self._spoiled_from: int | None = None
        """The place of the first take of this stretch that a jump has spoiled."""

    def run(self) -> None:
        """Take the rows, or as many as there is time for."""
        self._report()
        while self._can_go_on():
            self._spoiled_from = None
            for place, reading in enumerate(self._stretches.show(self._takes(), self._queue)):
                self._queue.mark_read(reading.take)
                if reading.counts and self._plan.is_half_open and self._spoiled_from is None:
                    self._judge_take(reading, place)
                self._report()
            self._end_stretch()
            self._report()

    def _takes(self) -> Iterator[Take]:
        while self._spoiled_from is None and self._can_go_on():
            if self._watch.signal < _WEAK_SIGNAL:
                self._most_pairs = 0
            yield self._queue.pop(self._pairs or self._queue.begun < self._most_pairs)

    def _can_go_on(self) -> bool:
        has_time = self._clock.now() + self._stretches.closing_seconds < self._deadline
        return bool(self._queue) and (has_time or not self._queue.begun)

    def _judge_take(self, reading: Reading, place: int) -> None:
        if (spoiled := self._watch.spoiled_takes(reading)) and self._spend_try():
            self._spoiled_from = (
                0 if math.isinf(spoiled) else max(place + 1 - int(spoiled) - _MARGIN, 0)
            )

    def _end_stretch(self) -> None:
        """Void what is spoiled, unless the light and the panel are as they were."""
        stretches, place = self._stretches, self._spoiled_from
        reference = stretches.reference
        jumps = place is None and self._watch.reference_jumps(reference)
        is_upset = jumps or not reference.fits
        if reference.has_faded or (is_upset and (place is not None or self._spend_try())):
            place = 0
        if place is not None:
            self._queue.retake(stretches.void(place))
        if missed := stretches.missed():
            if len(missed) >= _MANY_MISSED:
                self._progress.warn(_SAMPLES_MISSED)
            if self._queue.spend_try():
                self._queue.retake(missed)
        if must_recover := place is not None or stretches.is_outpaced:
            stretches.recover(self._queue.remaining)
        if must_recover and not stretches.reference.fits:
            # The glass has changed, and with it all that the watch has learnt of the readings.
            self._watch = LightWatch(self._plan, stretches.reference, stretches.lag)
        elif must_recover or jumps:
            self._watch.restart(stretches.reference, bool(place))

    def _spend_try(self) -> bool:
        if not (has_try := self._queue.spend_try()):
            self._progress.warn(unsteady_light(self._pairs))
        return has_try

    def _report(self) -> None:
        if self._watch.has_jumped:
            self._progress.warn(_LIGHT_JUMPED)
        each = self._stretches.frame_seconds * (1 + self._pairs)
        self._progress.advanced(self._queue.taken, each)
