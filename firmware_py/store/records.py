"""The records of a journal: frames and samples, as two timed series.

docs/capture-format.md has the meaning of each field.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers, Mask

Records = NDArray[np.void]

# A streamed frame counts as taken if the sensor integrated for this share of it. With less, its
# value would come from its neighbours' samples and the prior, so a retake is worth its time.
_LEAST_COVERED = 0.35

FRAME_MARK, SAMPLE_MARK = b"\xa5F", b"\xa5L"
FRAME_TYPE = np.dtype(
    [
        ("mark", "S2"),
        ("kind", "u1"),
        ("run", "<u4"),
        ("frame", "<u4"),
        ("row", "<u4"),
        ("top", "<f8"),
        ("sweep", "<f4"),
        ("spread", "<f4"),
        ("checksum", "<u4"),
    ]
)


def sample_type(channels: int) -> np.dtype[np.void]:
    """The layout of a sample from one sensor that has this many channels."""
    return np.dtype(
        [
            ("mark", "S2"),
            ("sensor", "u1"),
            ("clipped", "?"),
            ("run", "<u4"),
            ("frame", "<u4"),
            ("began", "<f8"),
            ("seconds", "<f4"),
            ("gain", "<f4"),
            ("steps", "<u4"),
            ("counts", "<i4", (channels,)),
            ("checksum", "<u4"),
        ]
    )


class Kind(IntEnum):
    """What a frame's record stands for."""

    PATTERN = 0
    COMPLEMENT = 1
    METERING = 2
    VOID = 3
    """No frame, but a verdict: the frames from `row` to `frame` are not to be used."""


class Frame(NamedTuple):
    """What the panel shows: a row's pattern, or its complement."""

    kind: Kind
    row: int


class Journal(NamedTuple):
    """The frames that were shown and the samples that were read, each in order."""

    frames: Records
    samples: Records
    stands: Mask
    """For each frame: whether it is a pattern or a complement that no verdict has voided."""

    @classmethod
    def of(cls, frames: Records, samples: Records) -> "Journal":
        """From records in which the verdicts are still among the frames."""
        is_verdict = frames["kind"] == Kind.VOID
        shown = frames[~is_verdict]
        stands, numbers = shown["kind"] != Kind.METERING, np.ascontiguousarray(shown["frame"])
        for first, last in frames[is_verdict][["row", "frame"]].tolist():
            stands[numbers.searchsorted(first) : numbers.searchsorted(last, "right")] = False
        return cls(shown, samples, stands)

    def of_sensor(self, place: int) -> "Journal":
        """With the samples of one sensor alone."""
        return self._replace(samples=self.samples[self.samples["sensor"] == place])

    def of_lead(self) -> "Journal":
        """With the samples of the sensor that each run followed: the first that gave any."""
        runs, sensors = self.samples["run"], self.samples["sensor"]
        leads = np.full(runs.max(initial=0) + 1, np.iinfo(sensors.dtype).max, sensors.dtype)
        np.minimum.at(leads, runs, sensors)
        return self._replace(samples=self.samples[sensors == leads[runs]])

    def times(self) -> tuple[Doubles, Doubles]:
        """Each frame's `top` and each sample's `began`, on one clock through all runs."""
        tops, began = self.frames["top"].copy(), self.samples["began"].copy()
        runs, sample_runs, end = self.frames["run"], self.samples["run"], 0.0
        for run in np.union1d(runs, sample_runs):
            own, own_samples = runs == run, sample_runs == run
            both = np.r_[tops[own], began[own_samples]]
            tops[own] += end - both.min()
            began[own_samples] += end - both.min()
            end += np.ptp(both) + 60
        return tops, began

    def pair_up(self) -> tuple[Integers, Integers]:
        """For a capture that waited: the sample of each pattern that stands, and of its complement.

        These are places in `samples`, which must be one sensor's. -1 stands for no complement.
        """
        numbers = self.samples["frame"]
        if not len(self.frames):
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        places = self.frame_places()
        shown = self.frames[places]
        stands = self.stands[places] & (shown["frame"] == numbers)
        patterns = np.flatnonzero(stands & (shown["kind"] == Kind.PATTERN))
        following = np.minimum(patterns + 1, len(numbers) - 1)
        has_complement = (
            (shown["kind"][following] == Kind.COMPLEMENT)
            & (shown["frame"][following] == numbers[patterns] + 1)
            & (shown["row"][following] == shown["row"][patterns])
        )
        return patterns, np.where(has_complement, following, -1)

    def segments(self) -> Integers:
        """Numbers each frame's stretch of steady light. A void or a new run begins another."""
        return np.cumsum(~self.stands | np.r_[False, np.diff(self.frames["run"]) != 0])

    def frame_places(self) -> Integers:
        """For each sample, the place in `frames` of the last one shown before it was read."""
        places = np.searchsorted(self.frames["frame"], self.samples["frame"], "right") - 1
        return places.clip(0)

    def covered(self, with_clipped: bool = False) -> Mask:
        """For a streamed capture: the frames that stand, and that one sensor's samples cover."""
        tops, began = self.times()
        usable = with_clipped | ~self.samples["clipped"]
        began, seconds = began[usable], self.samples["seconds"][usable].astype(np.float64)
        if not (len(began) and len(tops)):
            return np.zeros(len(tops), np.bool_)
        # The seconds integrated by each moment.
        moments, after = np.c_[began, began + seconds].ravel(), np.cumsum(seconds)
        totals = np.c_[after - seconds, after].ravel()
        starts = tops + self.frames["sweep"]
        integrated = np.diff(np.interp(starts, moments, totals))
        follows = (np.diff(self.frames["frame"]) == 1) & (np.diff(self.frames["run"]) == 0)
        needed = _LEAST_COVERED * np.minimum(np.diff(starts), 2 * np.median(seconds))
        return self.stands & np.r_[follows & (integrated >= needed), False]
