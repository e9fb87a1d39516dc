"""The frame loop: show a pattern, sample the light, and journal the sample."""

from collections.abc import Callable, Iterable, Iterator

from firmware_py.acquire.flicker import RIPPLE_SECONDS, dither_seconds
from firmware_py.acquire.frames import open_cells, reference_frames
from firmware_py.hardware.interfaces import Encoded, Exposure, Sample, TimedSample, Update
from firmware_py.hardware.rig import Rig
from firmware_py.patterns.plan import Plan
from firmware_py.store.journal import JournalWriter
from firmware_py.store.records import Frame, Kind


class FrameLoop:
    """Shows a plan's frames on a rig, and samples each once it has settled."""

    def __init__(
        self,
        rig: Rig,
        plan: Plan,
        journal: JournalWriter | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """Samples that belong to no capture have no journal. `check` is called after each."""
        self.settle_seconds, self._check = rig.settle_seconds, check
        self.sensor, self.clock, self.plan = rig.sensor, rig.clock, plan
        self.open, self.closed = reference_frames(plan)
        self._rig, self._journal = rig, journal
        self._encoded: tuple[Frame, Encoded] | None = None
        self._open_since: float | None = None

    @property
    def frames(self) -> int:
        """How many frames the journal holds, and so the number of the next."""
        return self._journal.frames if self._journal else 0

    @property
    def dark_noise(self) -> float:
        """The sensor's, at the present exposure."""
        return self.sensor.dark_noise(self._exposure)

    def frame_seconds(self, steps: int) -> float:
        """About how long a frame takes with an integration of so many steps."""
        return (
            self._rig.panel.timing.busy + self.settle_seconds + self.sensor.cycle_seconds(steps)[1]
        )

    def void(self, first_frame: int) -> None:
        """Mark the frames from `first_frame` on as spoiled."""
        if self._journal:
            self._journal.void(first_frame)

    def expose(self, exposure: Exposure) -> None:
        """Set the gain and integration time of later samples."""
        self.sensor.expose(exposure)
        self._exposure = exposure

    def meter(self, exposure: Exposure, count: int = 1) -> list[Sample]:
        """Trial samples of the open frame. They are no part of the picture."""
        if self._open_since is None:
            update = self._show(self.open)
            self._write(Frame(Kind.METERING, self.open.row), update, None)
            self._open_since = update.done
        self.expose(exposure)
        settled, samples = self._open_since + self.settle_seconds, []
        for number in range(count):
            self.sensor.start(
                max(settled, self.clock.now()) + dither_seconds(number, RIPPLE_SECONDS)
            )
            samples.append(self.sensor.finish())
            self._write(None, None, samples[-1])
            self._check()
        return samples

    def take(self, frames: Iterable[Frame]) -> Iterator[Sample]:
        """Each frame's sample, which is in the journal by the time it is yielded.

        Our own work hides in the waits. The next frame is chosen and encoded while the sensor
        integrates, and the journal and the caller have their turn while that frame settles.
        """
        self._open_since, frames = None, iter(frames)
        following: Frame | None = next(frames)
        assert following
        update = self._show(following)
        while frame := following:
            self.sensor.start(update.done + self.settle_seconds)
            if following := next(frames, None):
                self.encode(following)
            sample, sampled = self.sensor.finish(), update
            try:
                if following:
                    update = self._show(following)
            finally:
                self._write(frame, sampled, sample)
            self._check()
            yield sample

    def _show(self, frame: Frame) -> Update:
        return self._rig.panel.show(self.encode(frame))

    def _write(self, frame: Frame | None, update: Update | None, sample: Sample | None) -> None:
        if not (journal := self._journal):
            return
        if frame and update:
            journal.add_frame(frame, update)
        if sample:
            for each in self._by_sensor(sample):
                journal.add_sample(each, self._exposure)
        journal.forget()

    def _by_sensor(self, sample: Sample) -> Iterator[TimedSample]:
        """A sample of all sensors as one of each that answered."""
        seconds = self._exposure.steps * self.sensor.step_seconds
        for place, part in enumerate(sample.parts or [sample]):
            if part:
                yield TimedSample(place, part.began, seconds, part.counts, part.clipped)

    def encode(self, frame: Frame) -> Encoded:
        """The frame as the panel takes it. The last one is kept, so it can be made ahead."""
        if not self._encoded or self._encoded[0] != frame:
            self._encoded = frame, self._rig.panel.encode(open_cells(self.plan, frame))
        return self._encoded[1]
