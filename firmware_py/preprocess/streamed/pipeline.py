"""From a stream to measurements, with an account of the patterns that have none."""

import numpy as np

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.preprocess.readings import NoReadingsError
from firmware_py.preprocess.result import LeftOut, Preprocessed
from firmware_py.preprocess.scene_change import scene_change_warning
from firmware_py.preprocess.streamed.estimate import Estimate, estimate_values
from firmware_py.preprocess.streamed.stream import Stream
from kernels.arrays import Floats

# Retaken patterns must be off by this many standard deviations to show a changed scene. Lower would
# warn of a still one, whose retakes differ by noise and by the response's error: by chance two of
# twelve pass this once in 600 resumes.
_CHANGE_RATIO = 2.8
# That error, as a share of a value or of its neighbours, which a quick beat mixes into it.
_MODEL_ERROR = 0.03


def preprocess_stream(stream: Stream, earlier: Floats | None) -> Preprocessed:
    """One value for each pattern that the sensor saw. Raises NoReadingsError if it saw none."""
    plan, frames = stream.plan, stream.first_frames()[: stream.limit]
    is_clipped = stream.journal.samples["clipped"].any() and stream.limit != 0
    if not len(frames) and (is_clipped or not plan.is_multiplexed):
        raise NoReadingsError("all readings are lost or clipped: there is no picture.")
    rows = stream.rows[frames]
    estimate = estimate_values(stream, np.r_[0, rows] if plan.is_multiplexed else rows, earlier)

    # A frame that no sample has reached yet is not lost.
    last = len(stream.rows) if stream.limit is None else frames.max(initial=0)
    is_wanted = np.arange(len(stream.rows)) <= last
    seen = stream.rows[stream.journal.covered(with_clipped=True) & ~stream.is_reference & is_wanted]
    clipped = len(np.setdiff1d(seen, rows))
    is_seen = np.isin(plan.rows, seen) | (plan.rows == plan.reference_row)
    lost = (
        0
        if stream.limit is not None
        else int(np.sum(~is_seen[: np.flatnonzero(is_seen).max(initial=0)]))
    )
    left_out = LeftOut(lost, clipped, 0)
    warnings = _scene_changes(estimate) + left_out.warnings(len(estimate.measurements.plan.rows))
    return Preprocessed(estimate.measurements, left_out, warnings)


def _scene_changes(estimate: Estimate) -> list[str]:
    """A warning for the first resume whose retaken patterns disagree with their earlier takes."""
    stream, (signal, misses, deviations) = estimate.stream, estimate.residuals
    runs, firsts = stream.journal.frames["run"], stream.first_frames()
    rows, sample_runs = stream.rows[estimate.leading], stream.journal.samples["run"]
    # What the response gets wrong is alike in a pattern and its complement, and so cancels.
    signs = np.where(stream.is_complement[estimate.leading], -1, 1)
    series = np.array([signs * signal, signs * misses, deviations**2])

    def means(row: int, of_runs: Mask) -> Doubles:
        """The signal and the miss of a row's samples in those runs, and the miss's variance."""
        own = series[:, of_runs & (rows == row)]
        return own.mean(axis=1) / [1, 1, own.shape[1]]

    for run in np.unique(runs)[1:]:
        old, new = sample_runs < run, sample_runs == run
        earlier = stream.rows[firsts[runs[firsts] < run]]
        retaken = np.intersect1d(np.intersect1d(earlier, rows[old]), rows[new])
        if not len(retaken):
            continue
        before, now = (np.transpose([means(row, each) for row in retaken]) for each in (old, new))
        changes = abs(now[1] - before[1])
        strength = max(np.sqrt(np.mean(before[0] ** 2)), 1e-9)
        modelled = _MODEL_ERROR * np.maximum(abs(before[0]), strength)
        doubts = np.sqrt(before[2] + now[2] + modelled**2)
        # The second largest, since one wild reading is no change of scene.
        change, ratio = np.sort([changes, changes / doubts])[:, -2:][:, 0]
        if ratio > _CHANGE_RATIO:
            patterns = len(earlier) + stream.plan.is_multiplexed
            return [scene_change_warning(change / strength, patterns)]
    return []
