"""The takes that a stream has shown since its last probe, and what the sensor read of them."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.streaming.setup import StreamSetup
from firmware_py.acquire.streaming.takes import Take
from firmware_py.base.arrays import Doubles


class _Shown(NamedTuple):
    numbers: list[int]
    """Of a take's frames, in the journal."""
    moments: list[float]
    """When the sensor saw most of each."""


class Stretch:
    """Shows takes at the beat. It begins after a probe, and places count its takes from 0."""

    def __init__(self, setup: StreamSetup) -> None:
        self._setup, self._loop = setup, setup.loop
        self._loop.journal.forget()
        del self._loop.samples[:-1]
        self._first_frame = self._loop.journal.frames
        self._shown: list[_Shown] = []
        self.takes: list[Take] = []
        self.judged = 0
        """How many of the takes have been looked at for jumps in the light."""

    def show(self, take: Take) -> None:
        """Show the frames of a take, each for a beat."""
        setup, shown = self._setup, _Shown([], [])
        for frame in take.frames(self._loop.plan.is_multiplexed):
            # The step up from a probe's closed frame is far larger than a pattern's own.
            extra = 0 if self.takes or shown.numbers else setup.recovery_seconds
            number, time = self._loop.show(frame, setup.pace.beat + extra)
            shown.numbers.append(number)
            shown.moments.append(time + extra + setup.pace.beat / 2 + setup.lag_seconds)
        self.takes.append(take)
        self._shown.append(shown)

    def sampled(self) -> int:
        """How many of the takes lie before the newest sample."""
        last = self._loop.samples[-1]
        middle = last.began + last.seconds / 2
        return bisect_left(self._shown, middle, key=lambda shown: shown.moments[-1])

    def levels(self, places: slice) -> list[Doubles]:
        """For each of these takes, about what the sensor read of its frames, in counts."""
        shown, samples = self._shown[places], self._loop.samples
        first = bisect_left(samples, shown[0].moments[0], key=lambda sample: sample.began)
        samples = samples[max(first - 2, 0) :]
        middles = np.array([sample.began + sample.seconds / 2 for sample in samples])
        counts = np.array([sample.counts[0] for sample in samples])
        return [np.interp(each.moments, middles, counts) for each in shown]

    def is_clipped(self) -> bool:
        """Whether any sample was."""
        return any(sample.clipped for sample in self._loop.samples)

    def void(self, place: int) -> list[Take]:
        """Void every frame from the take at `place` on. Gives the takes that are lost."""
        self._loop.journal.void(self._shown[place].numbers[0] if place else self._first_frame)
        voided = self.takes[place:]
        del self.takes[place:], self._shown[place:]
        return voided

    def unsampled(self) -> list[Take]:
        """The takes with a frame that the sensor missed."""
        journal = self._loop.journal.recent().of_sensor(self._loop.sensor.lead)
        covered = set(journal.frames["frame"][journal.covered(with_clipped=True)].tolist())
        both = zip(self.takes, self._shown, strict=True)
        return [take for take, shown in both if not covered.issuperset(shown.numbers)]
