"""The order of a stream's frames: patterns at the beat, probes between them, and retakes."""

import numpy as np

from firmware_py.acquire.progress import CLIPPED, UNSTEADY_LIGHT, Progress
from firmware_py.acquire.streaming.light_watch import LightWatch
from firmware_py.acquire.streaming.pairing import Pairing
from firmware_py.acquire.streaming.panel_probe import Check, lag_bias
from firmware_py.acquire.streaming.setup import StreamSetup
from firmware_py.acquire.streaming.stretch import Stretch
from firmware_py.acquire.streaming.takes import TakeQueue
from firmware_py.base.arrays import Integers

# Patterns between two looks at the light. A jump costs two such groups.
_GROUP = 8
# The time between probes in their own lengths, by whether the patterns tell the light too. Closer
# ones cost more patterns than they correct, and wider ones let drift into a complete set.
_PROBE_SPACING = {True: 10, False: 8}
# In seconds. The first probes come sooner, while the lamp and the glass warm up.
_FIRST_INTERVAL, _INTERVAL_GROWTH, _LONGEST_INTERVAL = 3.0, 1.6, 30.0
# Light that upsets every group would otherwise make a capture several times as long.
_SPARE_TRIES, _TRIES_EARNED_PER_STRETCH = 8, 0.25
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


class StreamSchedule:
    """Takes `rows` through a stream loop, and checks the light and the panel as it goes."""

    def __init__(
        self, setup: StreamSetup, rows: Integers, again: Integers, progress: Progress
    ) -> None:
        """`again` are rows of earlier runs to take first, to show whether the scene has changed."""
        self._setup, self._loop, self._progress = setup, setup.loop, progress
        self._pairs = setup.request.manifest.settings.pairs
        self._is_multiplexed = self._loop.plan.is_multiplexed
        self._pairing = Pairing(self._pairs, self._is_multiplexed)
        self._queue = TakeQueue(rows[rows != self._loop.open.row], again, self._is_multiplexed)
        self._watch = self._new_watch()
        self._spare_tries, self._interval = float(_SPARE_TRIES), _FIRST_INTERVAL
        self._begin_stretch()

    def run(self) -> None:
        """Take the rows, or as many as there is time for."""
        self._report()
        while self._can_go_on():
            while self._can_go_on() and not self._is_probe_due():
                self._stretch.show(self._queue.pop(self._pairing.is_on))
                self._report()
                if self._is_multiplexed and self._stretch.sampled() >= self._group().stop:
                    self._judge_group()
            if self._stretch.takes:
                self._end_stretch()
            self._report()

    def _new_watch(self, light: float = 1.0) -> LightWatch:
        """`light` is the present light, over that in which the panel was measured."""
        setup, in_pairs = self._setup, self._pairing.is_on
        level = light * setup.probe.contrast_now(setup.panel).middle
        bias = lag_bias(setup.panel, setup.pace.beat, in_pairs)
        return LightWatch(level, self._loop.clock.now(), bias, in_pairs, self._loop.dark_noise)

    def _can_go_on(self) -> bool:
        setup = self._setup
        # The last probe shows that the panel worked to the end.
        needed = setup.probe_seconds + 3 * setup.pace.beat
        has_time = self._loop.clock.now() + needed < setup.request.deadline
        return bool(self._queue) and (has_time or not self._queue.begun)

    def _is_probe_due(self) -> bool:
        # At a slow beat the time may pass before one group has, and then none would be judged.
        has_group = self._stretch.judged > 0 or not self._is_multiplexed
        is_outpaced = bool(self._stretch.takes) and self._setup.is_outpaced
        return is_outpaced or (has_group and self._loop.clock.now() >= self._next_probe)

    def _group(self) -> slice:
        """The places of the next takes to be judged."""
        return slice(self._stretch.judged, self._stretch.judged + _GROUP)

    def _judge_group(self) -> None:
        """Look for a jump in the light, for surprises, and for the end of the first pairs."""
        stretch, group = self._stretch, self._group()
        takes, levels = stretch.takes[group], stretch.levels(group)
        # The lag gives a pair another mean than a single frame, so only one kind is followed.
        is_usual = np.array([take.is_pair == self._pairing.is_on for take in takes])
        means = np.array([each.mean() for each in levels])[is_usual]
        if len(means) > _GROUP / 2 and self._watch.group_jumps(takes[0], means) and self._retry():
            self._recover(max(group.stop - _GROUP * self._watch.spoiled_groups(), 0))
            return
        self._repeat_surprises(group)
        stretch.judged = group.stop
        if not self._queue.has_retakes and self._pairing.is_enough(levels, self._queue.begun):
            self._next_probe = 0.0

    def _repeat_surprises(self, group: slice) -> None:
        if takes := self._stretch.takes[group]:
            means = np.array([each.mean() for each in self._stretch.levels(group)])
            for take, surprises in zip(takes, self._watch.surprises(means), strict=True):
                if surprises:
                    self._queue.repeat(take.row)

    def _end_stretch(self) -> None:
        """Probe, and void the stretch unless the light and the panel are as they were."""
        setup = self._setup
        check = setup.probe.check(setup.panel)
        if setup.doubts(check):  # One late frame is enough to spoil a probe.
            check = setup.probe.check(setup.panel)
        self._repeat_surprises(slice(self._stretch.judged, None))
        jumps = self._watch.probe_jumps(check.contrast.middle, check.time)
        if check.has_faded or (jumps and self._retry()):
            self._recover(0)
        elif setup.doubts(check) and self._retry():
            self._measure_again()
        else:
            self._accept_stretch(check)

    def _accept_stretch(self, check: Check) -> None:
        self._spare_tries = min(self._spare_tries + _TRIES_EARNED_PER_STRETCH, _SPARE_TRIES)
        self._watch.restart(check.contrast.middle, check.time)
        if values := self._pairing.end_if_enough():
            self._watch.expect_single_frames(values)
        self._replace_unsampled()
        if (setup := self._setup).is_outpaced:
            light = check.contrast.middle / setup.probe.contrast_now(setup.panel).middle
            setup.set_pace(self._queue.remaining)
            self._watch = self._new_watch(light)
        self._begin_stretch()

    def _recover(self, place: int) -> None:
        """Void the stretch from `place` on, and find the light anew, or else the panel."""
        self._queue.replace(self._stretch.void(place))
        self._replace_unsampled()
        if not (check := self._steady_check()):
            self._measure_again()
            return
        self._watch.restart(check.contrast.middle, check.time, after_jump=True)
        if self._stretch.takes:  # The last one's later samples went with the frames after it.
            self._queue.repeat(self._stretch.takes[-1].row)
        self._begin_stretch()

    def _measure_again(self) -> None:
        self._queue.replace(self._stretch.void(0))
        self._setup.measure_again(self._queue.remaining)
        self._watch = self._new_watch()
        self._begin_stretch()

    def _steady_check(self) -> Check | None:
        """A probe that fits the panel's response. The edges of a shadow can spoil two."""
        setup = self._setup
        for _ in range(3):
            first = self._loop.journal.frames
            if not setup.doubts(check := setup.probe.wait_for_contrast(setup.panel)):
                return check
            self._loop.journal.void(first)
        return None

    def _replace_unsampled(self) -> None:
        missed = self._stretch.unsampled()
        self._queue.missed(missed)
        if len(missed) >= _MANY_MISSED:
            self._progress.warn(_SAMPLES_MISSED)
        if self._stretch.is_clipped():
            self._progress.warn(CLIPPED)

    def _begin_stretch(self) -> None:
        self._stretch, usual = Stretch(self._setup), self._usual_interval
        seconds = min(max(self._interval, usual / 4), usual)
        self._next_probe = self._loop.clock.now() + seconds
        self._interval = seconds * _INTERVAL_GROWTH

    @property
    def _usual_interval(self) -> float:
        spacing = _PROBE_SPACING[self._is_multiplexed]
        return min(self._setup.probe_seconds * spacing, _LONGEST_INTERVAL)

    def _retry(self) -> bool:
        """Spend one of the spare tries, or warn that there is none."""
        # Tries that the scene itself caused are given back, up to a point.
        if self._spare_tries + min(self._watch.false_alarms, _SPARE_TRIES) < 1:
            self._progress.warn(UNSTEADY_LIGHT + ("." if self._pairs else ", or add --pairs."))
            return False
        self._spare_tries -= 1
        return True

    def _report(self) -> None:
        setup = self._setup
        if self._watch.has_seen_jump:
            self._progress.warn(_LIGHT_JUMPED)
        with_probes = 1 + setup.probe_seconds / self._usual_interval
        each = setup.pace.beat * (1 + self._pairs) * with_probes
        self._progress.advanced(self._queue.taken, each)
