"""The light level through a capture, thinned for plotting."""

import threading
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import InputError
from firmware_py.service.web.served_files import is_plain_file
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from firmware_py.store.records import Journal, Kind

Points = list[tuple[float, int]]

MOST_POINTS = 400  # About one for each pixel across the plot.
# An open frame of a stream is plotted if it was held for this share of a probe's usual time. Less
# would let in the short pulses that measure the panel, which never reach the full light.
_LEAST_HELD = 0.8


class References(NamedTuple):
    """Which frames of a capture tell the light level."""

    row: int = 0
    pairs: bool = False
    streamed: bool = False


class LightLevels:
    """Gives the plot's points for any capture. It may be called from several threads.

    It reads each record of the running capture once, and holds no other capture's records.
    """

    def __init__(self) -> None:
        self._live: dict[Path, tuple[JournalReader, References]] = {}
        self._lock = threading.Lock()

    def of(self, folder: CaptureFolder, running: bool) -> Points:
        """The capture's (seconds, count) points. Empty for a damaged one, whose status says why."""
        path = folder.journal
        if not is_plain_file(path):
            return []
        try:
            with self._lock:
                if not running:
                    self._live.pop(path, None)
                    return _stored(path, path.stat().st_size)
                if path not in self._live:
                    self._live = {path: _open(folder)}
                reader, references = self._live[path]
                return light_points(reader.read(), references)
        except (InputError, OSError):
            return []


def _open(folder: CaptureFolder) -> tuple[JournalReader, References]:
    manifest, row = folder.read_manifest(), folder.read_plan().reference_row
    references = References(row, manifest.settings.pairs, manifest.streamed)
    return JournalReader(folder.journal, manifest.hardware.sensor), references


@lru_cache(maxsize=8)
def _stored(journal: Path, _length: int) -> Points:
    """The points of a capture that has ended. `_length` keys the cache: a resume lengthens it."""
    reader, references = _open(CaptureFolder(journal.parent))
    return light_points(reader.read(), references)


def light_points(journal: Journal, references: References) -> Points:
    """Seconds spent on the capture, and the first channel's count with every cell open."""
    # Void frames are plotted too: the plot is there to show what the light did.
    frames = journal.frames
    journal = journal.of_lead()._replace(stands=frames["kind"] != Kind.METERING)
    if not (len(journal.samples) and journal.stands.any()):
        return []
    places, counts = (_streamed if references.streamed else _waited)(journal, references)
    # The clock starts anew in each run, so runs are laid end to end.
    gaps = np.where(np.diff(frames["run"]) == 0, np.diff(frames["top"]), 0)
    elapsed = np.cumsum(np.r_[0, gaps])
    seconds, kept = elapsed[places] - elapsed[journal.stands.argmax()], _thin(counts)
    return list(zip(seconds[kept].round(2).tolist(), counts[kept].tolist(), strict=True))


def _waited(journal: Journal, references: References) -> tuple[Integers, Integers]:
    """The places of the open frames and their counts, or those of the pairs and their sums."""
    patterns, complements = journal.pair_up()
    samples, places = journal.samples, journal.frame_places()[patterns]
    counts = samples["counts"][patterns, 0].astype(np.int64)
    if references.pairs:
        counts += samples["counts"][complements, 0]
    chosen = (
        complements >= 0 if references.pairs else journal.frames["row"][places] == references.row
    )
    # A run that ended before its first pattern proper may have had another exposure.
    exposures = samples[["gain", "steps"]][patterns]
    chosen &= exposures == exposures[-1:]
    return places[chosen], counts[chosen]


def _streamed(journal: Journal, references: References) -> tuple[Integers, Integers]:
    """The places of the open frames that settled, and their last counts at the latest exposure."""
    (tops, began), frames, samples = journal.times(), journal.frames, journal.samples
    is_reference = frames["row"] == references.row
    opens = np.flatnonzero((is_reference & (frames["kind"] == Kind.PATTERN))[:-1])
    # A sample may overlap the next frame by a little, since the glass takes time to move.
    lasts = np.searchsorted(began + 0.9 * samples["seconds"], tops[opens + 1]) - 1
    is_whole = (lasts >= 0) & (began[lasts] > tops[opens]) & (np.diff(frames["run"])[opens] == 0)
    opens, lasts = opens[is_whole], lasts[is_whole]
    held = np.diff(tops)[opens]
    among_patterns = held[~is_reference[opens - 1] & (opens > 0)]
    usual = np.median(among_patterns) if len(among_patterns) else held.max(initial=0)
    opens, lasts = (each[held >= _LEAST_HELD * usual] for each in (opens, lasts))
    exposures: Doubles = samples["gain"].astype(np.float64) * samples["steps"]
    counts = samples["counts"][lasts, 0] * exposures[-1] / exposures[lasts]
    return opens, counts.round().astype(np.int64)


def _thin(counts: Integers) -> list[int]:
    """Both ends and the extremes of each stretch, since an average would hide a brief shadow."""
    if len(counts) <= MOST_POINTS:
        return list(range(len(counts)))
    kept = {0, len(counts) - 1}
    for stretch in np.array_split(np.arange(len(counts)), MOST_POINTS // 2 - 1):
        kept.update(stretch[[counts[stretch].argmin(), counts[stretch].argmax()]].tolist())
    return sorted(kept)
