"""One sensor's samples of a streamed capture, and the frames that were shown meanwhile."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask, first_takes
from firmware_py.forward.crystal import Response
from firmware_py.hardware.panels.aperture import UPRIGHT, Orientation
from firmware_py.patterns.plan import Plan
from firmware_py.store.records import Journal, Kind

HISTORY = 6
"""The most frames that one sample is taken to depend on. Each more doubles the model's cost."""


@dataclass(frozen=True)
class Stream:
    """Times are in seconds, on one clock that rises through all runs."""

    plan: Plan
    """The patterns that were planned."""
    journal: Journal
    """With one sensor's samples alone."""
    columns: list[int]
    """Which of that sensor's channels make the picture."""
    orientation: Orientation = UPRIGHT
    scan_share: float = 1.0
    """The share of a refresh in which the scan crosses the aperture."""
    limit: int | None = None
    """How many of the patterns are wanted, if not all. A few later ones help to unmix those."""
    unit: float | None = None
    """The first pattern's gain times steps, where its sample has become part of a sum."""
    response: Response | None = None
    """The crystal's as the capture measured it, if the samples that it did so with are lost."""

    def places(self) -> Doubles:
        """(unknowns,): each one's row on the glass, from 0 at the first to 1 at the last."""
        height, width = self.orientation.turned(self.plan.size).shape
        rows = np.broadcast_to((np.arange(height)[:, None] + 0.5) / height, (height, width))
        return self.orientation.to_picture(rows).repeat(self.plan.unknowns // rows.size)

    @cached_property
    def rows(self) -> Integers:
        """Each frame's row."""
        return self.journal.frames["row"].astype(np.int64)

    @cached_property
    def is_complement(self) -> Mask:
        """For each frame."""
        return self.journal.frames["kind"] == Kind.COMPLEMENT

    @cached_property
    def is_reference(self) -> Mask:
        """For each frame: whether it is the open one or the closed one."""
        return self.rows == self.plan.reference_row

    @cached_property
    def tops(self) -> Doubles:
        """For each frame: when the first row of the glass began to change."""
        return self.journal.times()[0]

    @cached_property
    def began(self) -> Doubles:
        """For each sample."""
        return self.journal.times()[1]

    @cached_property
    def windows(self) -> Doubles:
        """Each sample's length."""
        return self.journal.samples["seconds"].astype(np.float64)

    def unit_exposure(self) -> float:
        """The first pattern's gain times steps."""
        on_pattern = ~self.is_reference[self.journal.frame_places()]
        first = self.journal.samples[on_pattern.argmax() if on_pattern.any() else -1]
        return self.unit or float(first["gain"]) * int(first["steps"])

    @cached_property
    def scales(self) -> Doubles:
        """What each sample's counts are multiplied by, to be in the first pattern's exposure."""
        samples = self.journal.samples
        return self.unit_exposure() / (samples["gain"].astype(np.float64) * samples["steps"])

    @cached_property
    def levels(self) -> Doubles:
        """(channels, samples): the light, in counts of the first pattern's exposure."""
        return self.journal.samples["counts"][:, self.columns].T * self.scales

    @cached_property
    def history(self) -> Integers:
        """(HISTORY, samples): the last frames to begin before each sample ended, oldest first."""
        newest = np.searchsorted(self.tops, self.began + self.windows) - 1
        runs = self.journal.frames["run"]
        first = np.searchsorted(runs, runs[newest.clip(0)])
        return np.maximum(newest - np.arange(HISTORY)[::-1, None], first)

    def switches(self, place: float) -> Doubles:
        """(HISTORY, samples): when those frames reached a row, from each sample's start.

        `place` runs from 0 at the first row of the glass to 1 at the last.
        """
        return (self.tops + place * self.journal.frames["sweep"])[self.history] - self.began

    @cached_property
    def jitter(self) -> Doubles:
        """For each frame, the standard deviation of the moment at which it reached a row."""
        spreads = self.journal.frames["spread"].astype(np.float64)
        # The usual spread is even. A late write leaves each row at one end of its own.
        return spreads * np.where(spreads > 1.2 * np.median(spreads), 0.45, 12**-0.5)

    def likely_switches(self, places: Doubles, samples: Integers | slice) -> Doubles:
        """(HISTORY - 1, guesses, places, samples): `switches`, early and late if in doubt."""
        history, frames = self.history[1:, None, None, samples], self.journal.frames
        sides = np.array([-1, 1] if frames["spread"].any() else [0])[:, None, None]
        times = self.tops[history] + places[:, None] * frames["sweep"][history]
        return np.maximum.accumulate(times + sides * self.jitter[history] - self.began[samples])

    def relevant(self, settling: Doubles | float) -> Mask:
        """(HISTORY, samples): the frames on the glass within `settling` before each sample."""
        replaced = self.switches(1.0)[1:] > -settling
        return np.r_[replaced, np.ones((1, len(self.began)), np.bool_)]

    def usable(self, settling: Doubles | float) -> Mask:
        """The samples that are not clipped, and whose frames are all known and stand."""
        frames, history = self.journal.frames, self.history
        numbers = frames["frame"].astype(np.int64)
        # A frame whose record is lost ended the one before it at an unknown moment.
        is_known = np.r_[np.diff(numbers) == 1, True] | np.r_[np.diff(frames["run"]) != 0, True]
        spoiled = (self.relevant(0.0) & ~self.journal.stands[history]).any(axis=0)
        spoiled |= (self.relevant(settling) & ~is_known[history]).any(axis=0)
        spoiled |= frames["run"][history[-1]] != self.journal.samples["run"]
        return ~(spoiled | self.journal.samples["clipped"])

    @cached_property
    def segments(self) -> Integers:
        """Numbers each sample's stretch of steady light."""
        return self.journal.segments()[self.history[-1]]

    def only(self, samples: Mask) -> "Stream":
        """With these samples alone."""
        return replace(self, journal=self.journal._replace(samples=self.journal.samples[samples]))

    def first_frames(self) -> Integers:
        """The frame in which each pattern was first taken, in order. References are left out."""
        taken = np.flatnonzero(self.journal.covered() & ~self.is_reference)
        return taken[first_takes(self.rows[taken])]

    def first(self, patterns: int) -> "Stream":
        """What was taken before there were more than that many patterns."""
        starts, others = self.first_frames(), patterns - len(self.plan.leading_rows)
        if others >= len(starts):
            return self
        return replace(self.only(self.history[-1] < starts[others] + 3), limit=others)

    def without_later_runs(self) -> "Stream":
        """Without the runs after the last wanted pattern, whose retakes may show another scene."""
        last = self.journal.frames["run"][self.first_frames()[: self.limit]].max(initial=0)
        frames, samples, stands = self.journal
        kept = frames["run"] <= last
        journal = Journal(frames[kept], samples[samples["run"] <= last], stands[kept])
        return replace(self, journal=journal)
