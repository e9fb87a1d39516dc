"""Recording one run of a capture into its journal, and keeping its manifest up to date."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import numpy as np
from msgspec.structs import replace

from firmware_py.acquire.progress import StoppedError
from firmware_py.acquire.request import Request
from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.acquire.streaming.run import take_by_streaming
from firmware_py.acquire.waiting.run import take_by_waiting
from firmware_py.forward.crystal import Response
from firmware_py.hardware.interfaces import Exposure, LeadLostError
from firmware_py.hardware.rig import Rig
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.index import FORMAT
from firmware_py.store.journal import JournalWriter
from firmware_py.store.summary import JournalSummary

# Fewer patterns give only patches of light and shade, unless they are this share of a small size.
_FEW_PATTERNS, _FEW_OF_CELLS = 50, 0.2
_TOO_FEW = (
    "too few patterns for a picture fitted in the time. Add more with `slopecam resume --time`, "
    "or give a longer --time. More light can make each pattern quicker."
)


class Recorder:
    """Takes the rows that the journal lacks, so a first run and a resumed one are alike."""

    def __init__(self, folder: CaptureFolder) -> None:
        self.folder = folder
        self.manifest = folder.read_manifest()
        self.history = JournalSummary(folder, self.manifest)
        self.patterns, self.frames = self.history.patterns, self.history.frames
        self._earlier = self.history.seconds
        self.is_metering = True
        """Whether the first new pattern is still to come."""
        self.seconds_left: float | None = None
        """The rig's time for the remaining patterns, once it is known."""

    def record(self, rig: Rig, stopped: Callable[[], bool] = lambda: False) -> None:
        """Take frames until all rows are taken, time is up, or `stopped()` is true after one."""
        self._rig, self._stopped = rig, stopped
        self._deadline = rig.opened_at + (self.manifest.seconds or math.inf) - self._earlier
        self.note(format=FORMAT, warnings=[w for w in self.manifest.warnings if w != _TOO_FEW])
        try:
            while not self._take_run():
                self.history = JournalSummary(self.folder, self.manifest)
        except StoppedError:
            return
        finally:
            # The last frames may have been voided, or have had no sample yet.
            now = JournalSummary(self.folder, self.manifest)
            self.patterns, self.frames = now.patterns, now.frames
            self.note(rig_seconds=self._seconds_so_far)
        if self.manifest.seconds and len(now.remaining):
            rows = now.plan.rows[~np.isin(now.plan.rows, now.remaining)]
            self.folder.write_plan(dataclasses.replace(now.plan, rows=rows))
            self.note(planned=self.patterns)
            if self.patterns < min(_FEW_PATTERNS, _FEW_OF_CELLS * now.plan.size.cells):
                self.warn(_TOO_FEW)

    def _take_run(self) -> bool:
        """False if the sensor that it followed has failed. Another then goes on as a resume."""
        take = take_by_streaming if self.manifest.streamed else take_by_waiting
        request = Request(self.manifest, self.history, self._deadline)
        sensor = self.manifest.hardware.sensor
        with closing(JournalWriter(self.folder.journal, sensor)) as self._journal:
            try:
                for warning in check_spi_clock(self._rig):
                    self.warn(warning)
                take(self._rig, self._journal, request, self)
            except LeadLostError as error:
                self.warn(f"{error} The other sensors went on.")
                return False
        return True

    def note(self, **changes: Any) -> None:
        """Change fields of the manifest, and save it."""
        self.manifest = replace(self.manifest, **changes)
        # On a full disk the journal says so, and the outcome must still reach the user.
        with suppress(OSError):
            self.folder.write_manifest(self.manifest)

    # The rest is the `Progress` that the schedule reports to.

    def warn(self, warning: str) -> None:
        if warning not in self.manifest.warnings:
            self.note(warnings=[*self.manifest.warnings, warning])

    def exposed(self, exposure: Exposure) -> None:
        if not self.history.exposure:
            self.note(hardware=replace(self.manifest.hardware, exposure=tuple(exposure)))

    def measured(self, response: Response) -> None:
        self.note(hardware=replace(self.manifest.hardware, response=response))

    def advanced(self, taken: int, seconds_each: float) -> None:
        history, self.is_metering = self.history, False
        self.patterns = (
            history.patterns + taken + int(history.plan.reference_row in history.remaining)
        )
        more = len(history.plan.rows) - self.patterns
        if self.manifest.seconds:
            more = min(more, max(int((self._deadline - self._rig.clock.now()) / seconds_each), 0))
        # The solver spaces its previews by the figure on disk, which need only be near.
        is_due = self.seconds_left is None or (
            bool(self.manifest.seconds) and taken.bit_count() == 1
        )
        self.seconds_left = round(more * float(seconds_each), 1)
        expected = round(self._seconds_so_far + self.seconds_left, 1)
        self.manifest = replace(
            self.manifest, planned=self.patterns + more, expected_seconds=expected
        )
        if is_due:
            self.note()

    def check(self) -> None:
        self.frames = self._journal.frames
        if self._stopped():
            raise StoppedError

    @property
    def _seconds_so_far(self) -> float:
        return round(float(self._earlier + self._rig.clock.now() - self._rig.opened_at), 1)
