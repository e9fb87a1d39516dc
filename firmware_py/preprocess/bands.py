"""Lowering the noise of a spectrum's bands by what they have in common.

A band gets a small part of the light, so rounding to whole counts hides its fine detail. But the
bands and the clear channel see much the same detail, which a few principal components hold.
"""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import Plan

ROUNDING_NOISE = 2 / math.sqrt(12)
"""Of a value, which is twice a reading. A channel whose references never differ still has it."""
# A component's power is judged over so many patterns. More are steadier, but follow less closely
# its fall from coarse patterns to fine ones.
_NEIGHBOURS = 65
# Total counts for each pattern. With more, an offset harms the corner cell less than freeing it.
_BRIGHT_COUNTS = 5


def denoise_bands(plan: Plan, values: Doubles, noises: Doubles) -> Measurements:
    """The bands' measurements, by a Wiener filter. The last channel is clear, and is left out."""
    whitened = values / noises[:, None]
    detail = whitened[:, 1:]  # The total light is far larger than the rest, and better known.
    axes = np.linalg.eigh(detail @ detail.T).eigenvectors
    kept = np.ones(len(values))
    if detail.shape[1] >= _NEIGHBOURS:
        components = axes.T @ detail
        gains = np.array([1 - 1 / np.maximum(_local_mean(each**2), 1) for each in components])
        gains[-1] = 1  # The strongest is the solver's to clean.
        detail[:] = axes @ (gains * components)
        kept = gains.mean(axis=1)
    left = (noises * np.sqrt(axes**2 @ kept))[:-1].clip(min=1e-3 * ROUNDING_NOISE)
    noise = float(np.sqrt(np.mean(left**2)))
    # The open and closed levels are rounded too, and their error is in every value.
    is_dim = bool(np.median(values[:, 0]) < _BRIGHT_COUNTS * len(plan.rows))
    has_offset = is_dim and plan.is_multiplexed and detail.shape[1] >= _NEIGHBOURS
    return Measurements(plan, (whitened * noises[:, None])[:-1], noise, has_offset, left / noise)


def _local_mean(values: Doubles) -> Doubles:
    window = np.ones(_NEIGHBOURS)
    return np.convolve(values, window, "same") / np.convolve(np.ones_like(values), window, "same")
