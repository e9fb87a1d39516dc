"""Fitting what the integration leaves of the mains' ripple."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.preprocess.robust_statistics import outlier_weights, spread
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.store.records import Kind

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
    residuals: Doubles,
    levels: Doubles,
    weights: Doubles,
    most: Doubles,
) -> Doubles:
    """The part of `residuals` that is mains ripple, in samples that begin at `times`.

    `levels` are the samples' light, and `weights` their inverse variances, up to a factor.
    `most` is from `most_ripple`.
    """
    ripple, middles = np.zeros(len(times)), times + windows / 2
    hops = np.unique(middles // _HOP_SECONDS)
    for centre in np.union1d(hops, hops + 1) * _HOP_SECONDS:
        part = slice(*middles.searchsorted([centre - _HOP_SECONDS, centre + _HOP_SECONDS]))
        since, own = middles[part] - centre, residuals[part]
        if len(own) < _FEWEST_SAMPLES:
            continue
        passed = np.sinc(np.outer(_RIPPLE_HERTZ, windows[part]))
        waves = levels[part] * passed * np.exp(2j * np.pi * np.outer(_RIPPLE_HERTZ, since))
        basis = np.stack([waves.real, waves.imag], axis=1)
        precisions = weights[part] / max(spread(own * np.sqrt(weights[part]), 0.8) ** 2, 1e-12)
        weighted = basis * precisions * outlier_weights(own * np.sqrt(precisions))
        products = weighted @ own
        gram = weighted @ basis.transpose(0, 2, 1) + np.eye(2)
        amplitudes = np.linalg.solve(gram, products[..., None])[..., 0]
        explained = (amplitudes * products).sum(axis=1)
        magnitudes = np.hypot(*amplitudes.T)
        explained[(magnitudes > most) & (magnitudes * np.median(abs(passed), axis=1) < _FAINT)] = 0
        if explained[best := explained.argmax()] > _SIGNIFICANT:
            ripple[part] += (1 - abs(since) / _HOP_SECONDS) * (amplitudes[best] @ basis[best])
    return ripple
