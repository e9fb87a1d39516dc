"""Summing neighbouring samples, so that a stream's memory depends on its frames, not its glass.

A frame keeps at least two. That costs little on usual glass, and up to 2 dB on very slow, lopsided
glass. A 256x256 stream in grey, at the default ratio, then needs about 200 MB.
"""

from dataclasses import replace

import numpy as np

from firmware_py.preprocess.streamed.stream import Stream

# Binning blurs the crystal's steps, so a frame keeps its share of so many, within these bounds.
_ALL_SAMPLES, _FEWEST, _MOST = 28_000, 2, 20
# A short probe's frames keep so many times more, to tell the crystal's speed.
_OF_PROBES = 2
# At most, what probes and lost samples add to the bins of patterns.
_WITH_PROBES = 1.3
# Samples that begin more than so many of their lengths apart have a lost one between them.
_UNBROKEN = 1.9


def most_samples(frames: int) -> int:
    """How many samples a stream of so many frames has at most, once it is binned."""
    return round(_WITH_PROBES * _pattern_bins(frames))


def _pattern_bins(frames: int) -> int:
    return min(max(_ALL_SAMPLES, _FEWEST * frames), _MOST * frames)


def binned(stream: Stream) -> Stream:
    """With each frame's samples in even bins. None reaches into the next frame's step."""
    journal, samples = stream.journal, stream.journal.samples
    (tops, began), seconds = journal.times(), samples["seconds"]
    frames = (np.searchsorted(tops, began + seconds) - 1).clip(0)
    bins = (_pattern_bins(len(tops)) // len(tops) * np.where(stream.is_reference, _OF_PROBES, 1))[
        frames
    ]
    ranks = np.arange(len(samples)) - frames.searchsorted(frames)
    numbers = ranks * bins // np.bincount(frames)[frames]
    settings = samples[["run", "gain", "steps", "clipped"]]
    joins = (np.diff(frames) == 0) & (np.diff(numbers) == 0)
    # A long run of open and closed frames meters the light and measures the glass.
    joins &= np.convolve(stream.is_reference, np.ones(5))[frames[1:] + 2] < 3
    joins &= (settings[1:] == settings[:-1]) & (np.diff(began) < _UNBROKEN * seconds[1:])
    if not joins.any():
        return stream
    firsts, lasts = np.flatnonzero(np.r_[True, ~joins]), np.flatnonzero(np.r_[~joins, True])
    sums = samples[lasts]
    sums["began"] = samples["began"][firsts]
    sums["seconds"] += began[lasts] - began[firsts]
    for field in ("steps", "counts"):
        sums[field] = np.add.reduceat(samples[field], firsts)
    return replace(stream, journal=journal._replace(samples=sums), unit=stream.unit_exposure())
