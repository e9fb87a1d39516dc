"""The noise of readings that do not tell it themselves.

A picture that fits its readings exactly has their noise all over it, whereas a scene's own
detail leaves some part of it calm. So the calmest part bounds the noise.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.recon.annealing import Annealing
from firmware_py.recon.channel import Channel
from kernels.arrays import Floats, aligned_zeros

# Enough to clear the calm parts of what the missing readings leave there.
_TRIAL_STEPS = 20

# Small enough to fit between a scene's edges, and large enough for a steady mean.
_WINDOW = 6
_WINDOW_STRIDE = 2
_CALMEST_SHARE = 0.03

# A smaller picture, under about 24x24, need have no calm part.
_FEWEST_WINDOWS = 80

# The calmest windows hold less than their share of the noise, by chance and by shrinkage.
_SHORTFALL = 1.3

# Below this share of the contrast it may be the scene's own grain, and does little harm anyway.
_GRAIN = 0.05

# Above this share, noise would push dark cells below zero. If none is, the scene is all texture.
_TEXTURE = 0.5


def estimate_noise(channel: Channel, annealing: Annealing) -> float:
    """The standard deviation of one reading, or 0 if they may be exact. Disturbs `annealing`."""
    operator = channel.projection.operator
    annealing.restart(None, noise=0.0)
    for threshold in np.geomspace(annealing.hottest, annealing.final_threshold(0.0), _TRIAL_STEPS):
        annealing.step(float(threshold), noise=0.0)
    picture = annealing.projected.reshape(operator.size.shape)
    roughness = _roughness(picture)
    if roughness.size < _FEWEST_WINDOWS:
        return 0.0

    # How rough a noise of one makes a picture depends on how fine the patterns are.
    unit_noise = aligned_zeros(channel.cells)
    draws = np.random.RandomState(0).standard_normal(operator.count).astype(np.float32)
    operator.adjoint(draws, unit_noise)
    unit_roughness = float(_roughness(unit_noise.reshape(picture.shape)).mean())
    if not unit_roughness:
        return 0.0

    noise = _SHORTFALL * math.sqrt(float(np.quantile(roughness, _CALMEST_SHARE)) / unit_roughness)
    contrast = float(picture.std())
    is_grain = noise < _GRAIN * contrast
    is_texture = noise > _TEXTURE * contrast and picture.min() > -_GRAIN * contrast
    return 0.0 if is_grain or is_texture else noise


def _roughness(picture: Floats) -> Floats:
    """Each window's energy in the finest diagonal detail, where scenes have the least."""
    finest = np.diff(np.diff(picture, axis=0), axis=1)
    windows = sliding_window_view(finest**2, (_WINDOW, _WINDOW))
    return np.asarray(windows[::_WINDOW_STRIDE, ::_WINDOW_STRIDE].mean(axis=(2, 3)))
