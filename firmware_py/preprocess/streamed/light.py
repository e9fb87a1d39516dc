"""Following the light through a stream: its slow drift, and what is left of its flicker.

Patterns are shown with random signs, so their own signal averages out. Every sample therefore
tells the light a little, and the open frames of the probes tell it exactly.
"""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.robust_statistics import spread
from firmware_py.preprocess.streamed.spline import smooth_spline
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.store.records import Kind

_KNOT_SECONDS = 1.0
# How much the light's slope may change from one knot to the next, as a share of the light. More
# follows a warming lamp better, and takes more of the picture for drift.
_BEND = 5e-5
# The knots, the bend and the usual size of the offset of moving cells, in seconds and shares of the
# light. A looser one takes picture for offset.
_OFFSET_SECONDS, _OFFSET_BEND, _OFFSET_SIZE = 4.0, 5e-5, 0.002

# Twice the mains, which stays within a tenth of a hertz or so.
_USUAL_HERTZ = 100, 120
_RIPPLE_HERTZ = np.add.outer(_USUAL_HERTZ, np.linspace(-0.25, 0.25, 21)).ravel()
# The ripple is fitted in overlapping stretches of twice this. Longer ones lose the mains' phase,
# and shorter ones take more of the picture with them.
_HOP_SECONDS = 5.0
# A sinusoid is believed if it explains this many variances. By chance the best explains about 7.
_SIGNIFICANT = 12.0
_FEWEST_SAMPLES = 30
# A ripple of under this share of the samples' light is too faint to overrule the metering, since
# errors that come with every frame look like it: on a 60 Hz monitor, always like one of 120 Hz.
_FAINT = 0.003
# Metering samples up to this many seconds long show most of a ripple.
_QUICK_SAMPLE = 0.004


def fit_drift(
    times: Doubles,
    segments: Integers,
    ratios: Doubles,
    weights: Doubles,
    columns: Doubles,
    doubtful: float = 0.0,
) -> tuple[Doubles, Doubles]:
    """Split `ratios` into a smooth curve for each segment, and a multiple of each of `columns`.

    `weights` are inverse variances, and `columns` is (count, samples). Gives the curve at each
    sample, and the multiples. If `doubtful` is given, the last multiple is 0 unless it is that
    many standard errors above 0.
    """
    series = np.r_[ratios[None], columns]
    curves = smooth_spline(times, segments, series, weights, _KNOT_SECONDS, _BEND)
    # In place, since these arrays are a long capture's peak of memory.
    series -= curves
    series *= weights
    products = columns @ series.T
    # Multiples are expected to be about 1 at most, which settles those that the samples leave open.
    doubts = np.linalg.inv(products[:, 1:] + np.eye(len(columns)))
    multiples = doubts @ products[:, 0]
    if doubtful and multiples[-1] < doubtful * np.sqrt(doubts[-1, -1]):
        multiples -= doubts[:, -1] * multiples[-1] / doubts[-1, -1]
        multiples[-1] = 0
    return curves[0] - multiples @ curves[1:], multiples


def fit_offset(
    times: Doubles, segments: Integers, misses: Doubles, weights: Doubles, shape: Doubles
) -> Doubles:
    """The part of `misses` that is `shape` times a small, slow curve. Shares of the total light."""
    pull = _OFFSET_SIZE**-2 / np.bincount(segments)[segments]
    precisions = weights * shape**2 + pull
    series = (weights * shape * misses / precisions)[None]
    (curve,) = smooth_spline(times, segments, series, precisions, _OFFSET_SECONDS, _OFFSET_BEND)
    return curve * shape


def most_ripple(stream: Stream) -> Doubles:
    """A bound from the metering on the amplitude at each frequency, as a share of the light."""
    journal, most = stream.journal, np.ones(len(_USUAL_HERTZ))
    is_metering = journal.frames["kind"][journal.frame_places()] == Kind.METERING
    quick = np.flatnonzero(is_metering & (stream.windows < _QUICK_SAMPLE))[-_FEWEST_SAMPLES:]
    levels = stream.levels[0, quick]
    if len(quick) > _FEWEST_SAMPLES // 2 and levels.mean() > 0:
        waves = np.exp(2j * np.pi * np.outer(stream.began[quick], _USUAL_HERTZ))
        basis, shares = np.c_[waves.real, waves.imag], levels / levels.mean() - 1
        fit = np.linalg.lstsq(basis, shares)[0]
        most = 1.5 * np.hypot(*fit.reshape(2, -1)) + np.std(shares - basis @ fit)
    return np.repeat(most, len(_RIPPLE_HERTZ) // len(_USUAL_HERTZ))


def fit_flicker(
    times: Doubles,
    windows: Doubles,
    misses: Doubles,
    levels: Doubles,
    weights: Doubles,
    most: Doubles,
) -> Doubles:
    """The part of `misses` that is mains ripple, in samples that begin at `times`.

    `levels` are the samples' light, and `weights` their inverse variances, up to a factor.
    `most` is from `most_ripple`.
    """
    ripple, middles = np.zeros(len(times)), times + windows / 2
    hops = np.unique(middles // _HOP_SECONDS)
    for centre in np.union1d(hops, hops + 1) * _HOP_SECONDS:
        part = slice(*middles.searchsorted([centre - _HOP_SECONDS, centre + _HOP_SECONDS]))
        since, own = middles[part] - centre, misses[part]
        if len(own) < _FEWEST_SAMPLES:
            continue
        passed = np.sinc(np.outer(_RIPPLE_HERTZ, windows[part]))
        waves = levels[part] * passed * np.exp(2j * np.pi * np.outer(_RIPPLE_HERTZ, since))
        basis = np.stack([waves.real, waves.imag], axis=1)
        trust = weights[part] / max(spread(own * np.sqrt(weights[part]), 0.8) ** 2, 1e-12)
        weighted = basis * trust / np.maximum(own**2 * trust / 9, 1)
        products = weighted @ own
        gram = weighted @ basis.transpose(0, 2, 1) + np.eye(2)
        amplitudes = np.linalg.solve(gram, products[..., None])[..., 0]
        explained = (amplitudes * products).sum(axis=1)
        sizes = np.hypot(*amplitudes.T)
        explained[(sizes > most) & (sizes * np.median(abs(passed), axis=1) < _FAINT)] = 0
        if explained[best := explained.argmax()] > _SIGNIFICANT:
            ripple[part] += (1 - abs(since) / _HOP_SECONDS) * (amplitudes[best] @ basis[best])
    return ripple
