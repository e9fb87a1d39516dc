"""Putting a stream's single conversions together into samples.

A chip that does not integrate gives hundreds of conversions a second, and the journal has each.
Unmixing costs memory and time for every sample, and the glass hardly moves in a few of them.
"""

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.hardware.sensors.chips import Chip
from firmware_py.store.records import Records

# A spacing that is so many times its neighbour's ends a sample, which did not see that time.
_GAP = 1.45
# A conversion that lasts so many steps was taken at the next rate, which is slower by 9 to 5.
_HALF_RATE, _HALF_RATE_STEP, _STEP = 1.3, 9, 5


class Averager:
    """Sums each sensor's unbroken conversions, about `steps` at a time, as they come.

    A conversion's counts are those of a whole sample. A sum's `steps` say how many it has.
    """

    def __init__(self, chip: Chip, layout: np.dtype[np.void], sums: bool = True) -> None:
        self._chip, self._sums = chip, sums and not chip.integrates
        self._done = [np.zeros(0, layout)]
        self._waiting: dict[int, Records] = {}
        """Each sensor's conversions since the last frame, to which more may be added."""

    def add(self, records: Records) -> None:
        if not self._sums:
            self._done.append(records)
            return
        # A slow conversion is a sample by itself, as is each of a capture that waits.
        is_single = records["seconds"] < 1.9 * self._chip.step_seconds
        self._done.append(records[~is_single])
        for sensor in np.unique(records["sensor"][is_single]).tolist():
            own = records[is_single & (records["sensor"] == sensor)]
            own = np.r_[self._waiting.get(sensor, own[:0]), own]
            last = np.flatnonzero(_follows_frame(own))[-1]
            self._done.append(_sum(own[:last], self._chip.step_seconds))
            self._waiting[sensor] = own[last:].copy()

    def samples(self) -> Records:
        """All so far. They do not depend on the portions in which the records came."""
        self._done = [np.concatenate(self._done)]
        if not self._waiting:
            return self._done[0]
        waiting = (_sum(own, self._chip.step_seconds) for own in self._waiting.values())
        samples = np.concatenate([*self._done, *waiting])
        return samples[np.lexsort((samples["sensor"], samples["began"], samples["run"]))]


def _follows_frame(records: Records) -> Mask:
    """The first conversion to be read after each frame."""
    return np.r_[True, np.diff(records["frame"]) != 0]


def _sum(records: Records, step_seconds: float) -> Records:
    if not len(records):
        return records
    began, places, is_first = records["began"], np.arange(len(records)), _follows_frame(records)
    settings = records[["run", "gain", "steps"]]
    is_first[1:] |= settings[1:] != settings[:-1]
    gaps = np.r_[np.inf, np.where(is_first[1:], np.inf, np.diff(began)), np.inf]
    is_first[1:] |= gaps[1:-1] > _GAP * np.minimum(gaps[:-2], gaps[2:])
    # On a slow bus a conversion lasts more than a step, and a sample must still cancel flicker.
    lengths = np.where(records["seconds"] > _HALF_RATE * step_seconds, _HALF_RATE_STEP, _STEP)
    passed = np.cumsum(lengths) - lengths
    since = passed - np.maximum.accumulate(passed * is_first)
    # A few conversions at the end of a stretch join the sample before, and make none of their own.
    left = np.append(places[is_first][1:], len(records))[np.cumsum(is_first) - 1] - places
    numbers = (since + lengths // 2) // (_STEP * records["steps"].astype(np.int64))
    is_due = (np.diff(numbers, prepend=0) > 0) & (3 * left * lengths > _STEP * records["steps"])
    starts = np.flatnonzero(is_first | is_due)
    counts = np.diff(starts, append=len(records))
    lasts = starts + counts - 1

    samples, own = records[lasts], records["seconds"][lasts]
    totals = np.add.reduceat(records["counts"].astype(np.int64), starts)
    samples["counts"] = (totals / samples["steps"][:, None]).round()
    samples["clipped"] = np.logical_or.reduceat(records["clipped"], starts)
    # Evenly spaced conversions pass flicker as one integration would that includes their pauses.
    spacings = (began[lasts] - began[starts]) / (counts - 1).clip(1)
    seconds = np.where(counts > 1, spacings * counts, own)
    middles = np.add.reduceat(began, starts) / counts + own / 2
    samples["began"], samples["seconds"], samples["steps"] = middles - seconds / 2, seconds, counts
    return samples
