"""Reading a capture's journal as readings, the same way while it runs and years later."""

from dataclasses import replace

import numpy as np

from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.preprocess.readings import ROUNDING_VARIANCE, NoReadingsError, Readings
from firmware_py.preprocess.settled.afterimage import Frames, remove_afterimages
from firmware_py.preprocess.streamed.binning import binned, most_samples
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.store.channels import SensorView, sensor_views
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.grey import as_shown
from firmware_py.store.journal import JournalReader
from firmware_py.store.records import Journal


class CaptureReader:
    """A capture's manifest and plan, and its journal as far as it has grown."""

    def __init__(self, folder: CaptureFolder) -> None:
        self.manifest, damage = folder.check_manifest()
        plan, self._lost_rows, more = folder.check_plan(self.manifest)
        self.plan = as_shown(plan, self.manifest.hardware, self.manifest.settings.pairs)
        self._damage = damage + more
        self.views = sensor_views(self.manifest.hardware.sensor)
        self._folder = folder
        self._journal = JournalReader(folder.journal, self.manifest.hardware.sensor)

    @property
    def damage(self) -> list[str]:
        """A sentence for each damaged file, which names it and says what was done about it."""
        # While it runs, the manifest may be ahead of what a power cut leaves of the journal.
        stored = 0 if self.manifest.state == "running" else self.manifest.frames
        if not (faults := self._journal.faults(stored)):
            return [*self._damage]
        return [
            *self._damage,
            f"{self._folder.journal} is damaged: {', and '.join(faults)}. Each whole record is "
            "used once, and `slopecam resume` takes any lost patterns again.",
        ]

    def main_view(self) -> SensorView:
        """The first sensor's, or else that of the one which took over when it failed."""
        if len(self.views) == 1:
            return self.views[0]
        return self.views[self._journal.read().of_lead().samples["sensor"].max(initial=0)]

    def readings(self, view: SensorView | None = None) -> Readings | Stream:
        """All that the journal holds by now, of the main picture unless told."""
        view = view or self.main_view()
        journal = self._journal.read().of_sensor(view.sensor)
        if not (len(journal.samples) and journal.stands.any()):
            raise NoReadingsError(f"the capture {self._folder.id} has no readings.")
        if not self.manifest.streamed:
            return self._settled(journal, view)
        panel = self.manifest.hardware.panel
        aperture = Aperture.of(self.plan.size, panel)
        scan_share = aperture.height / panel.scan_lines
        stream = Stream(self.plan, journal, view.channels, aperture.orientation, scan_share)
        first = int((stream.rows != self.plan.reference_row).argmax())
        if journal.frames["frame"][first] != first:  # Frames of the opening probe are lost.
            stream = replace(stream, response=self.manifest.hardware.response)
        return binned(stream)

    def journal(self, view: SensorView | None = None) -> Journal:
        """As far as it has grown, with one sensor's samples: the main picture's unless told."""
        return self._journal.read().of_sensor((view or self.main_view()).sensor)

    def count_frames(self) -> int:
        """How many frames the journal holds by now."""
        return len(self._journal.read().frames)

    def count_mixed_samples(self, view: SensorView) -> int:
        """How many of that sensor's samples there are to unmix. None unless it streamed."""
        frames, samples, _ = self.journal(view)
        return min(len(samples), most_samples(len(frames))) if self.manifest.streamed else 0

    def share_unanswered(self, view: SensorView) -> float:
        """The share of the capture's time in which this one gave no samples."""
        journal = self._journal.read()
        first, own = len(journal.of_lead().samples), len(journal.of_sensor(view.sensor).samples)
        # Sensors that run freely differ by their clocks.
        return 1 - own / first if own < first * (1 - 0.15 * self.manifest.streamed) else 0.0

    def _settled(self, journal: Journal, view: SensorView) -> Readings:
        places, following = journal.pair_up()
        # A pair that the journal ends in the middle of is not lost, only not taken yet.
        if self.manifest.settings.pairs and len(places) > 1 and following[-1] < 0:
            places, following = places[:-1], following[:-1]
        known = ~np.isin(journal.frames["row"][journal.frame_places()[places]], self._lost_rows)
        places, following = places[known], following[known]
        if not len(places):
            raise NoReadingsError(f"the capture {self._folder.id} has no readings.")
        samples, has_complement = journal.samples, following >= 0
        is_spectral = len(view.channels) > 3
        levels = samples["counts"][:, view.channels + [0] * is_spectral].T.astype(np.float64)
        if self.manifest.settings.early:
            levels = remove_afterimages(Frames.of(self.plan, journal), levels)
        rows = journal.frames["row"][journal.frame_places()[places]].astype(np.int64)
        # Without --pairs only the first patterns have a complement, to show up a shadow.
        has_complement &= self.manifest.settings.pairs | (rows == self.plan.reference_row)
        reached = np.flatnonzero(np.isin(self.plan.rows, rows))
        return Readings(
            replace(self.plan, rows=rows),
            levels=levels[:, places],
            complements=np.where(has_complement, levels[:, following], np.nan),
            times=samples["began"][places],
            runs=samples["run"][places].astype(np.int64),
            segments=journal.segments()[journal.frame_places()[places]],
            clipped=samples["clipped"][places] | (has_complement & samples["clipped"][following]),
            skipped=int(reached[-1]) + 1 - len(reached) if len(reached) else 0,
            least_variance=ROUNDING_VARIANCE,
            is_spectral=is_spectral,
            has_offset=self.manifest.settings.early,
        )
