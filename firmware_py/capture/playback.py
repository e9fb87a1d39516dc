"""Reading a capture's journal as readings, the same way while it runs and years later."""

from dataclasses import replace

import numpy as np

from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.journal import JournalReader, Kind, Records, pair_up
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.sensing.afterimage import Frames, remove_afterimages
from firmware_py.sensing.calibration import NoReadingsError
from firmware_py.sensing.readings import Readings


class Playback:
    def __init__(self, folder: CaptureFolder) -> None:
        self.manifest = folder.read_manifest()
        self.plan = folder.read_plan()
        self._folder = folder
        self._journal = JournalReader(folder.journal, len(self.manifest.hardware.channels))

    def readings(self) -> Readings:
        """All that the journal holds by now."""
        records = self._journal.read()
        places, following, has_complement = pair_up(records)
        if not len(places):
            raise NoReadingsError(f"the capture {self._folder.id} has no readings.")
        patterns = records[places]
        levels = records["counts"][:, :1].T.astype(np.float64)
        if self.manifest.settings.early:
            levels = remove_afterimages(self._frames(records), levels)
        rows = patterns["row"].astype(np.int64)
        reached = np.flatnonzero(np.isin(self.plan.rows, rows))
        return Readings(
            replace(self.plan, rows=rows),
            levels=levels[:, places],
            complements=np.where(has_complement, levels[:, following], np.nan),
            times=patterns["shown"] + patterns["wait"],
            runs=patterns["run"].astype(np.int64),
            clipped=patterns["clipped"] | (has_complement & records["clipped"][following]),
            skipped=int(reached[-1]) + 1 - len(reached) if len(reached) else 0,
            read_early=self.manifest.settings.early,
        )

    def _frames(self, records: Records) -> Frames:
        step_seconds = CHIPS[self.manifest.hardware.sensor.chip].step_seconds
        signs = np.select([records["kind"] == k for k in (Kind.PATTERN, Kind.COMPLEMENT)], [1, -1])
        in_turn = (np.diff(records["frame"]) == 1) & (np.diff(records["run"]) == 0)
        return Frames(
            replace(self.plan, rows=records["row"].astype(np.int64)),
            signs,
            follows=np.r_[False, in_turn & (signs[1:] * signs[:-1] != 0)],
            waits=records["wait"].astype(np.float64),
            seconds=records["steps"] * step_seconds,
        )
