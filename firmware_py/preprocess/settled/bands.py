"""Lowering the noise of a spectrum's bands by what they have in common.

A band gets a small part of the light, so rounding to whole counts hides its fine detail. But the
bands and the clear channel see much the same detail, which a few principal components hold.
"""

from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.robust_statistics import running_mean

# A component's power is judged over so many patterns. More are steadier, but follow less closely
# its fall from coarse patterns to fine ones.
_NEIGHBOURS = 65


def denoise_bands(measurements: Measurements, noises: Doubles) -> Measurements:
    """The bands' measurements, by a Wiener filter. The last channel is clear, and is left out."""
    values = measurements.values
    whitened = values / noises[:, None]
    detail = whitened[:, 1:]  # The total light is far larger than the rest, and better known.
    axes = np.linalg.eigh(detail @ detail.T).eigenvectors
    kept = np.ones(len(values))
    if detail.shape[1] >= _NEIGHBOURS:
        components = axes.T @ detail
        gains = np.array(
            [1 - 1 / np.maximum(running_mean(each**2, _NEIGHBOURS // 2), 1) for each in components]
        )
        gains[-1] = 1  # The strongest is the solver's to clean.
        detail[:] = axes @ (gains * components)
        kept = gains.mean(axis=1)
    left = (noises * np.sqrt(axes**2 @ kept))[:-1].clip(min=1e-3 * noises.min())
    noise = float(np.sqrt(np.mean(left**2)))
    values = (whitened * noises[:, None])[:-1]
    return replace(measurements, values=values, noise=noise, noise_ratios=left / noise)
