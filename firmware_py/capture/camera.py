"""The frame loop: show a pattern, sample the light, and write the sample down."""

from collections.abc import Iterator, Sequence

import numpy as np

from firmware_py.capture.journal import Frame, JournalWriter, Kind
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.rig import Rig
from firmware_py.sensing.plan import Plan


class Camera:
    def __init__(
        self, rig: Rig, plan: Plan, journal: JournalWriter | None = None, early: bool = False
    ) -> None:
        """Samples that belong to no capture have no journal."""
        self.sensor, self.clock = rig.sensor, rig.clock
        self.early, self.is_raster = early, plan.permutation is None
        self.open = Frame(Kind.PATTERN, plan.reference_row)
        self.closed = Frame(Kind.COMPLEMENT, plan.reference_row)
        self._rig, self._plan, self._journal = rig, plan, journal
        self._open_since: float | None = None

    @property
    def frames(self) -> int:
        return self._journal.frames if self._journal else 0

    def void(self, first_frame: int) -> None:
        if self._journal:
            self._journal.void(first_frame)

    def expose(self, exposure: Exposure) -> None:
        self.sensor.expose(exposure)
        self._exposure = exposure

    def meter(self, exposure: Exposure, pauses: Sequence[float] = (0,)) -> list[Sample]:
        """A trial sample of the open frame after each pause. They are no part of the picture."""
        if self._open_since is None:
            self._open_since = self._rig.panel.show(self._encode(self.open))
        self.expose(exposure)
        settled, samples = self._open_since + self._rig.settle_seconds, []
        for pause in pauses:
            self.sensor.start(max(settled, self.clock.now()) + pause)
            samples.append(self._finish(Frame(Kind.METERING, self.open.row), self._open_since))
        return samples

    def take(self, frames: Sequence[Frame], *, all_alike: bool = False) -> Iterator[Sample]:
        """Each frame's sample, which is in the journal by the time it is yielded.

        Unless `all_alike`, references are never read early: their errors would spread to all.
        """
        self._open_since = None
        encoded = self._encode(frames[0])
        for index, frame in enumerate(frames, 1):
            shown = self._rig.panel.show(encoded)
            is_early = self.early and (all_alike or frame.row != self.open.row)
            self.sensor.start(shown + self._rig.settle_seconds / (2 if is_early else 1))
            if index < len(frames):
                encoded = self._encode(frames[index])  # While the sensor integrates.
            yield self._finish(frame, shown)

    def _finish(self, frame: Frame, shown: float) -> Sample:
        sample = self.sensor.finish()
        if self._journal:
            self._journal.append(frame, shown, self._exposure, sample)
        return sample

    def _encode(self, frame: Frame) -> bytes:
        cells = self._plan.pattern(frame.row)
        if frame == self.closed:
            cells = np.zeros_like(cells)
        elif frame.kind == Kind.COMPLEMENT:
            cells = ~cells
        return self._rig.panel.encode(cells)
