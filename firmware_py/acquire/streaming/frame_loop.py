"""The streaming frame loop: show each frame when it is due, and journal samples meanwhile."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from statistics import median
from typing import NamedTuple

from firmware_py.acquire.frames import open_cells, reference_frames
from firmware_py.acquire.streaming.conversions import mean_of
from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure, TimedSample
from firmware_py.hardware.rig import Rig
from firmware_py.patterns.plan import Plan
from firmware_py.store.journal import JournalWriter
from firmware_py.store.records import Frame

# However long a frame is held, the caller hears from the loop this often, and can stop it.
_CHECK_SECONDS = 0.5
# What a sensor that does not integrate needs before a frame, to start a slow conversion.
_LEAVING_SECONDS = 0.001
# On either side of a cycle's end, to see it come and to read the sample.
_WATCHING_SECONDS = 0.004
# How long to wait for samples, and for each of them. A busy host drops many, but not all.
_PATIENCE_SECONDS, _PATIENCE_CYCLES = 60, 10
# The sensor's clock is lost if its last sample began so many cycles ago.
_SILENT_CYCLES = 3.5


class Shown(NamedTuple):
    """A frame's number in the journal, and when the middle of the glass began to change."""

    number: int
    time: float


class StreamLoop:
    """Shows a plan's frames on a rig while its sensors run freely."""

    def __init__(
        self, rig: Rig, plan: Plan, journal: JournalWriter, check: Callable[[], None]
    ) -> None:
        """`check` is called after every frame, and may raise to end the run."""
        rig.panel.prepare_to_stream()
        self.sensor, self.clock, self.timing = rig.sensor, rig.clock, rig.panel.timing
        self.plan, self.journal = plan, journal
        self.open, self.closed = reference_frames(plan)
        self.frame = self.closed
        """The last that was shown."""
        self.samples: list[TimedSample] = []
        """The lead sensor's, since the caller last cleared the list."""
        self.fault: str | None = None
        """What seems wrong with the panel, while more time may yet show that it is only slow."""
        self.fewest_steps = 1
        """Each of `samples` is a mean over at least so many single conversions."""
        self._conversions: list[TimedSample] = []
        self._leaving_seconds = (
            _LEAVING_SECONDS * len(self.sensor.channels) * (not self.sensor.integrates)
        )
        self._panel, self._check = rig.panel, check
        self.exposure: Exposure | None = None
        self._due = self.clock.now()
        self.advance: float | None = None
        """If frames are locked to the sensor's cycles: how long before one begins each is due."""
        self._cycle_began: float | None = None
        self._shown_at, self._work_seconds = self.clock.now(), deque([0.0] * 5, 5)
        self._busiest = 0.0
        """The longest that a frame and the work after it usually took. A lock allows for that."""

    def expose(self, exposure: Exposure) -> None:
        """Set the gain and integration time of later samples."""
        if exposure != self.exposure:
            self.sensor.expose(exposure)
            self.exposure = exposure
            self._conversions.clear()
            self._cycle_began = None

    @property
    def dark_noise(self) -> float:
        """That of one of `samples`, in counts."""
        assert self.exposure
        return self.sensor.dark_noise(self.exposure) * math.sqrt(self.exposure.steps / self._steps)

    @property
    def cycle_seconds(self) -> float:
        """From one of `samples` to the next."""
        return self.sensor.cycle_seconds(self._steps)[1]

    def show(self, frame: Frame, seconds: float) -> Shown:
        """Show a frame once the last has had its time, and give this one `seconds`."""
        encoded = self._panel.encode(open_cells(self.plan, frame))
        if self.frame.row != self.open.row and self.advance is not None:
            self._work_seconds.append(self.clock.now() - self._shown_at)
        self.listen(self._due - self.timing.lead - self._leaving_seconds)
        if not self.sensor.integrates and self.exposure:
            self._journal_all(self.sensor.leave(self.timing.busy))
            self.clock.sleep(self._due - self.timing.lead - self.clock.now())
        self.frame = frame
        self.update = update = self._panel.show(encoded)
        self._shown_at = self.clock.now()
        self.timing = self._panel.timing  # It follows the speed of the bus.
        self.journal.add_frame(frame, update)
        # A late frame delays all that follow. Catching up would cut the next one short.
        self._due = self._next_due(update.top, seconds)
        self._check()
        return Shown(self.journal.frames - 1, (update.top + update.bottom) / 2)

    def hold(self, frame: Frame, seconds: float) -> list[TimedSample]:
        """Show a frame for `seconds`. Gives the lead sensor's samples that lie within it."""
        self.show(frame, seconds)
        first = len(self.samples)
        self.listen(self._due - self.timing.lead - self._leaving_seconds)
        return [each for each in self.samples[first:] if each.began >= self.update.done]

    def next_samples(self, count: int) -> list[TimedSample]:
        """Wait for so many more samples from the lead sensor, with no change of frame."""
        wanted = len(self.samples) + count
        deadline = (
            self.clock.now() + _PATIENCE_SECONDS + _PATIENCE_CYCLES * count * self.cycle_seconds
        )
        while missing := max(wanted - len(self.samples), 0):
            if self.clock.now() > deadline:
                raise HardwareError(
                    "the sensor's samples cannot be timed, most likely because this computer is "
                    "too busy. Stop other programs and resume, or capture with --no-stream."
                )
            self.listen(self.clock.now() + (missing - 0.75) * self.cycle_seconds)
            self._check()
        return self.samples[-count:]

    def listen(self, until: float) -> None:
        """Journal the samples that come before `until`."""
        if not self.exposure:
            self.clock.sleep(until - self.clock.now())
            return
        while True:
            end = min(until, self.clock.now() + _CHECK_SECONDS)
            self._journal_all(self.sensor.stream(end))
            if end == until:
                return
            self._check()

    def possible(self, seconds: float) -> float:
        """The length nearest to `seconds` that the panel can give a frame."""
        period, seconds = self.timing.period, max(seconds, self.timing.busy)
        return max(round(seconds / period), 1) * period if period else seconds

    def _next_due(self, top: float, seconds: float) -> float:
        """About `seconds` after `top`. A lock goes by the last sample, and so follows its clock."""
        if self._cycle_began is None:
            return top + self.possible(seconds)
        # Once the clock is lost, each write may hide the end of a cycle. So one cycle has none.
        if top - self._cycle_began > _SILENT_CYCLES * (cycle := self.cycle_seconds):
            seconds = max(seconds, 2 * cycle)
        if self.advance is None:
            return top + self.possible(seconds)
        # A panel that waits for its refresh is as often early as late.
        period, lead, busy = self.timing
        advance = self.advance + period / 2
        # The host must be free to see each cycle end, or it would lose the sensor's clock.
        self._busiest = max(self._busiest, busy + median(self._work_seconds))
        before, after = self._busiest - lead + _WATCHING_SECONDS, -lead - _WATCHING_SECONDS
        if after < advance < before:
            advance = before if before - advance < advance - after else after
        origin = self._cycle_began - advance
        return origin + cycle * round((top + max(seconds, cycle) - origin) / cycle)

    def _journal_all(self, samples: Iterable[TimedSample]) -> None:
        assert self.exposure
        for sample in samples:
            self.journal.add_sample(sample, self.exposure)
            if sample.sensor != self.sensor.lead:
                continue
            if self.sensor.integrates:
                self.samples.append(sample)
                self._cycle_began = sample.began
                continue
            self._conversions.append(sample)
            lasted = sample.began + sample.seconds - self._conversions[0].began
            if self._steps == 1 or lasted > self.cycle_seconds - self.sensor.step_seconds / 2:
                self.samples.append(mean_of(self._conversions))
                self._conversions.clear()

    @property
    def _steps(self) -> int:
        assert self.exposure
        return max(self.exposure.steps, self.fewest_steps)
