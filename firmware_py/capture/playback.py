"""Reading a capture's journal as readings, the same way while it runs and years later."""

from dataclasses import replace

import numpy as np

from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.journal import JournalReader, Records, pair_up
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
        patterns, following, has_complement = pair_up(self._journal.read())
        if not len(patterns):
            raise NoReadingsError(f"the capture {self._folder.id} has no readings.")
        rows = patterns["row"].astype(np.int64)
        reached = np.flatnonzero(np.isin(self.plan.rows, rows))
        return Readings(
            replace(self.plan, rows=rows),
            levels=self._levels(patterns),
            complements=np.where(has_complement, self._levels(following), np.nan),
            times=patterns["shown"] + patterns["wait"],
            runs=patterns["run"].astype(np.int64),
            clipped=patterns["clipped"] | (has_complement & following["clipped"]),
            skipped=int(reached[-1]) + 1 - len(reached) if len(reached) else 0,
        )

    def _levels(self, records: Records) -> np.ndarray:
        return records["counts"][:, :1].T.astype(np.float64)
