"""Checking a stated PSF against the picture's own spectrum.

A square sensor passes nothing at one cycle to its width. Undoing a width that is a quarter too
large amplifies what is really there, and rings. But that gap in the spectrum is easy to find: a
scene's own spectrum is smooth.

The check needs a ratio of at least 1 / width². It narrows the PSF, or widens it by up to 45 %. A
blur that is not there at all may go unnoticed.
"""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.files.photos import Picture
from firmware_py.model.optics import Psf

# The scales to try. The stated one comes first.
_FACTORS = np.r_[1, 0:0.7:0.1, np.arange(0.7, 1.45, 0.025)]
# What the solver's errors may leave in the gap, as shares of the power that the scene has there.
_FLOORS = np.array([0.001, 0.003, 0.01, 0.03, 0.1])

# The evidence, in twice the log of a likelihood ratio, that it takes to narrow the blur and to
# widen it. Missing detail looks like a wider blur, and that is also the worse mistake.
_TO_NARROW, _TO_WIDEN = 16, 100
# Under this many cells the gap lies beyond the picture's frequencies, and an error does no harm.
_NARROWEST = 1.8

# The spectrum is taken from the middle of a larger picture, which bounds the memory.
_LONGEST_SIDE = 256
# Bands along each axis: enough to resolve the gap, and few enough for a steady mean in each.
_BANDS = 32
# In cycles for each cell. Lower ones are the scene's layout, and higher ones rarely measured.
_LOWEST, _HIGHEST_SUM = 0.06, 0.5
_FEWEST_BANDS = 100


def is_checkable(psf: Psf, ratio: float) -> bool:
    """Whether the gap lies among the frequencies that so many patterns for each cell reach."""
    return psf.width >= _NARROWEST and ratio * psf.width**2 >= 1


def checked_psf(picture: Picture, stated: Psf, noise: float = 0.0) -> Psf:
    """`stated`, unless the blurred picture plainly shows that it is wider or narrower.

    `noise` is that of a cell. The gap shows only if some detail beyond it stands out from that.
    """
    power = _power_spectrum(picture)
    cycles = [abs(np.fft.fftfreq(side)).astype(np.float64) for side in power.shape]
    means = [_band_means(each) for each in cycles]
    down, across = np.meshgrid(*(m @ f for m, f in zip(means, cycles, strict=True)), indexing="ij")
    used = (np.hypot(down, across) > _LOWEST) & (down + across < _HIGHEST_SUM)
    down, across, power = down[used], across[used], (means[0] @ power @ means[1].T)[used]
    beyond = power[np.maximum(down, across) * stated.width > 1].max(initial=0)
    if len(power) < _FEWEST_BANDS or not (power > 0).all() or beyond < noise**2:
        return stated
    # A power law, with the scene's own softness, and the excess of upright and level edges.
    radius = np.hypot(down, across)
    terms = [radius**0, np.log(radius), radius**2, np.log(down + 0.01), np.log(across + 0.01)]
    smooth = np.linalg.qr(np.transpose(terms)).Q

    def cost(psf: Psf) -> float:
        passed = (
            means[0] @ psf.down.transfer(cycles[0]) ** 2,
            means[1] @ psf.across.transfer(cycles[1]) ** 2,
        )
        residuals = np.log(power / (np.outer(*passed)[used] + _FLOORS[:, None]))
        return float(((residuals - residuals @ smooth @ smooth.T) ** 2).sum(axis=1).min())

    costs = np.array([cost(stated.scaled(factor)) for factor in _FACTORS])
    evidence = len(power) * np.log(costs[0] / costs)
    evidence -= np.select([_FACTORS < 1, _FACTORS > 1], [_TO_NARROW, _TO_WIDEN])
    return stated.scaled(float(_FACTORS[evidence.argmax()]))


def _power_spectrum(picture: Picture) -> Doubles:
    top, left = (max(side - _LONGEST_SIDE, 0) // 2 for side in picture.shape[:2])
    middle = np.atleast_3d(picture[top : top + _LONGEST_SIDE, left : left + _LONGEST_SIDE])
    grey = middle.mean(axis=2, dtype=np.float64)
    # The picture's edges would fill the gap, so its outer eighths are faded out.
    places = ((np.arange(side) + 0.5) / side for side in grey.shape)
    tapers = [
        np.sin(4 * np.pi * np.minimum(each, 1 - each).clip(max=1 / 8)) ** 2 for each in places
    ]
    spectrum = np.fft.fft2((grey - grey.mean()) * np.outer(*tapers), norm="ortho")
    return np.asarray(abs(spectrum) ** 2, np.float64)


def _band_means(cycles: Doubles) -> Doubles:
    """(bands, frequencies): the matrix that averages these frequencies within each band."""
    bands = np.minimum((2 * _BANDS * cycles).astype(int), _BANDS - 1)
    members = np.unique(bands)[:, None] == bands
    return members / members.sum(axis=1, keepdims=True)
