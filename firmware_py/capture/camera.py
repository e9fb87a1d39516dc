"""The frame loop: show a pattern, sample the light, and write the sample down."""

from collections.abc import Iterator, Sequence

import numpy as np

from firmware_py.capture.journal import Frame, JournalWriter, Kind
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.rig import Rig
from firmware_py.sensing.plan import Plan


class Camera:
    def __init__(self, rig: Rig, plan: Plan, journal: JournalWriter) -> None:
        self.sensor, self.clock = rig.sensor, rig.clock
        self.open = Frame(Kind.PATTERN, plan.reference_row)
        self.closed = Frame(Kind.COMPLEMENT, plan.reference_row)
        self._rig, self._plan, self._journal = rig, plan, journal

    @property
    def frames(self) -> int:
        return self._journal.frames

    def expose(self, exposure: Exposure) -> None:
        self.sensor.expose(exposure)
        self._exposure = exposure

    def meter(self, exposure: Exposure) -> Sample:
        """A trial sample of the open frame, which is kept but is no part of the picture."""
        self.expose(exposure)
        return next(self.take([Frame(Kind.METERING, self.open.row)]))

    def take(self, frames: Sequence[Frame]) -> Iterator[Sample]:
        """Each frame's sample, which is in the journal by the time it is yielded."""
        encoded = self._encode(frames[0])
        for index, frame in enumerate(frames, 1):
            shown = self._rig.panel.show(encoded)
            self.sensor.start(shown + self._rig.settle_seconds)
            if index < len(frames):
                encoded = self._encode(frames[index])  # While the sensor integrates.
            sample = self.sensor.finish()
            self._journal.append(frame, shown, self._exposure, sample)
            yield sample

    def _encode(self, frame: Frame) -> bytes:
        cells = self._plan.pattern(frame.row)
        if frame == self.closed:
            cells = np.zeros_like(cells)
        elif frame.kind == Kind.COMPLEMENT:
            cells = ~cells
        return self._rig.panel.encode(cells)
