"""The stretches of a stream: patterns at the frame period, and then a probe."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.light_watch import Reference
from firmware_py.acquire.progress import CLIPPED, Progress
from firmware_py.acquire.streaming.panel_probe import Recheck
from firmware_py.acquire.streaming.pulses import seem_clipped
from firmware_py.acquire.streaming.setup import StreamSetup
from firmware_py.acquire.takes import Reading, Take, TakeQueue
from firmware_py.store.records import Frame, Kind

# The time between probes in their own lengths, for a complete set. The fewer the patterns, the
# better they tell the light themselves, so probes lie as many times further apart, up to a limit.
_PROBE_SPACING, _LONGEST_INTERVAL = 6, 30.0
# An exposure has room for so many times the light that it was chosen for.
_HEADROOM = 1.25
# In cycles: a frame between samples that are further apart has no reading.
_LONGEST_GAP = 2.5
# Fibonacci hashing: the bits of a row times this look random.
_GOLDEN = 0x9E3779B97F4A7C15


class _Shown(NamedTuple):
    take: Take
    numbers: list[int]
    """Of its frames, in the journal."""
    moments: list[float]
    """When the sensor saw most of each."""


class StreamedStretches:
    """The `Stretches` of a stream."""

    reference: Reference

    def __init__(self, setup: StreamSetup, progress: Progress) -> None:
        self._setup, self._loop, self._progress = setup, setup.loop, progress
        self._refer_to_model()
        self._first_levels: list[float] | None = [] if setup.could_clip else None
        """The mean counts of each take, until the lamp's pulses have been checked."""

    @property
    def lag(self) -> float:
        setup = self._setup
        return min((setup.lag_seconds + self._loop.cycle_seconds / 2) / setup.pace.period, 1)

    @property
    def frame_seconds(self) -> float:
        return self._setup.pace.period * (1 + self._setup.probe_seconds / self._interval)

    @property
    def closing_seconds(self) -> float:
        return self._setup.probe_seconds + self._setup.pace.period

    @property
    def is_outpaced(self) -> bool:
        return self._setup.is_outpaced

    def show(self, takes: Iterator[Take], queue: TakeQueue) -> Iterator[Reading]:
        loop = self._loop
        loop.journal.forget()
        del loop.samples[:-1]
        self._first_frame, read = loop.journal.frames, 0
        self._shown: list[_Shown] = []
        due, seems_clipped = loop.clock.now() + self._interval, False
        for take in takes:
            self._show(take)
            last = loop.samples[-1]
            while self._shown[read].moments[-1] < last.began + last.seconds / 2:
                yield (reading := self._reading(self._shown[read]))
                seems_clipped |= self._seems_clipped(reading)
                read += 1
            if loop.clock.now() >= due or self.is_outpaced or seems_clipped:
                break
        self._probe()
        if seems_clipped:
            self._first_levels = None
            self._setup.check_pulses()
        yield from map(self._reading, self._shown[read:])
        if any(sample.clipped for sample in loop.samples):
            self._progress.warn(CLIPPED)

    def void(self, place: int) -> list[Take]:
        self._loop.journal.void(self._shown[place].numbers[0] if place else self._first_frame)
        # The later samples of the take before go with the voided frames.
        kept = max(place - 1, 0)
        self._shown, lost = self._shown[:kept], self._shown[kept:]
        return [shown.take for shown in lost]

    def missed(self) -> list[Take]:
        journal = self._loop.journal.recent().of_sensor(self._loop.sensor.lead)
        covered = set(journal.frames["frame"][journal.covered(with_clipped=True)].tolist())
        return [shown.take for shown in self._shown if not covered.issuperset(shown.numbers)]

    def recover(self, remaining: int) -> None:
        setup = self._setup
        metered = setup.probe.contrast_now(setup.panel)
        has_risen = self.reference.contrast.opened > _HEADROOM * metered.opened
        if self.is_outpaced:
            setup.set_pace(remaining)
        if has_risen:
            setup.meter_again(remaining)
        elif self._probes_soundly():
            return
        else:
            setup.measure_again(remaining)
        self._refer_to_model()
        self.reference = self.reference._replace(fits=False)

    def _probes_soundly(self) -> bool:
        setup = self._setup
        for _ in range(3):  # The edges of a shadow can spoil two.
            first = self._loop.journal.frames
            if setup.fits(check := setup.probe.wait_for_contrast(setup.panel)):
                self._refer_to(check)
                return True
            self._loop.journal.void(first)
        return False

    def _show(self, take: Take) -> None:
        setup, shown = self._setup, _Shown(take, [], [])
        kinds = [Kind.PATTERN, Kind.COMPLEMENT]
        # Random signs keep the patterns' signal from looking like drift.
        if self._loop.plan.has_complements and (take.row * _GOLDEN >> 32).bit_count() & 1:
            kinds.reverse()
        for kind in kinds[: 1 + take.is_pair]:
            # The step up from a probe's closed frame is far larger than a pattern's own.
            extra = 0 if self._shown or shown.numbers else setup.recovery_seconds
            number, time = self._loop.show(Frame(kind, take.row), setup.pace.period + extra)
            shown.numbers.append(number)
            shown.moments.append(time + extra + setup.pace.period / 2 + setup.lag_seconds)
        self._shown.append(shown)

    def _reading(self, shown: _Shown) -> Reading:
        samples = self._loop.samples
        first = bisect_left(samples, shown.moments[0], key=lambda sample: sample.began)
        last = bisect_left(samples, shown.moments[-1], key=lambda sample: sample.began)
        near = samples[max(first - 2, 0) : last + 1]
        middles = [sample.began + sample.seconds / 2 for sample in near]
        # A line across missed samples to a probe's would pass for a rise in the light.
        if any(b - a > _LONGEST_GAP * self._loop.cycle_seconds for a, b in pairwise(middles)):
            return Reading(shown.take, shown.moments[-1], [])
        counts = np.interp(shown.moments, middles, [sample.counts[0] for sample in near])
        return Reading(shown.take, shown.moments[-1], counts.tolist())

    def _seems_clipped(self, reading: Reading) -> bool:
        if self._first_levels is None or not reading.counts:
            return False
        self._first_levels.append(fmean(reading.counts))
        return seem_clipped(self._first_levels, self.reference.contrast)

    def _probe(self) -> None:
        setup = self._setup
        self._refer_to(check := setup.probe.check(setup.panel))
        if not setup.fits(check):  # One late frame is enough to spoil a probe.
            check = setup.probe.check(setup.panel)
            self.reference = self.reference._replace(
                has_faded=check.has_faded, fits=setup.fits(check)
            )

    def _refer_to_model(self) -> None:
        setup = self._setup
        self._refer_to(
            Recheck(self._loop.clock.now(), setup.probe.contrast_now(setup.panel), False, None)
        )

    def _refer_to(self, check: Recheck) -> None:
        flicker = self._setup.ripple * check.contrast.middle
        noise = math.hypot(0.5, self._loop.dark_noise, flicker)
        self.reference = Reference(
            check.time, check.contrast._replace(noise=noise), check.has_faded
        )

    @property
    def _interval(self) -> float:
        return min(
            self._setup.probe_seconds * _PROBE_SPACING / self._setup.ratio, _LONGEST_INTERVAL
        )
