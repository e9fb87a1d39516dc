"""How large the values of a stream's patterns may be, judged from its samples."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.preprocess.robust_statistics import running_mean
from firmware_py.preprocess.streamed.sample_model import SampleModel
from firmware_py.preprocess.streamed.tuning import TUNING

OF_PATTERNS = 0.9
"""A sample counts as one of patterns, and not of a probe, if this share of its light is theirs."""
# The frames on either side whose samples tell how strong the patterns are at a moment.
_NEARBY_FRAMES = 8


def local_power(model: SampleModel, signal: Doubles) -> tuple[Doubles, float]:
    """The mean square of the patterns' signal about each sample, and the samples to a frame."""
    places = np.flatnonzero(model.pattern_share > OF_PATTERNS)
    if not len(places):
        return np.full(len(signal), np.mean(signal**2)), 1.0
    per_frame = max(len(places) / len(np.unique(model.stream.history[-1, places])), 1)
    local = running_mean(signal[places] ** 2, round(_NEARBY_FRAMES * per_frame))
    return np.interp(np.arange(len(signal)), places, local), per_frame


def prior_deviations(
    model: SampleModel, powers: Doubles, variance: Doubles
) -> tuple[Doubles, Doubles]:
    """For each row of the set, how large its value may be, and how precisely its frames give it."""
    stream, plan = model.stream, model.stream.plan
    factor, shown = plan.value_scale, (stream.rows[stream.history] % plan.row_count).ravel()
    shares = model.shares * ~stream.is_reference[stream.history]
    seen = np.bincount(shown, ((shares / factor) ** 2 / variance).ravel(), plan.row_count)
    amplitudes, priors = factor * np.sqrt(powers), np.zeros(plan.row_count)
    np.maximum.at(priors, shown, (TUNING.prior * amplitudes * (shares > 0.15)).ravel())
    priors[priors == 0] = TUNING.prior * np.median(amplitudes[-len(amplitudes) // 4 :])
    return priors, seen.astype(np.float64)
