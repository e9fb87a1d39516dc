"""Spectral pictures: what their bands are, and their true colour."""

import numpy as np
from msgspec import Struct

from firmware_py.base.arrays import Doubles
from firmware_py.files.photos import Picture

_VISIBLE = np.arange(380.0, 781.0, 5.0)
# The CIE 1931 observer, as fitted by Wyman, Sloan and Shirley (JCGT, 2013). Each lobe is a weight,
# a peak in nanometres, and its standard deviations below and above the peak.
_OBSERVER = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)
_XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
# Without a white card: a band's highlights, and the whitest cells. Higher ones follow noise more.
_HIGHLIGHT_PERCENTILE, _WHITEST_PERCENTILE = 99, 98


class Bands(Struct, frozen=True):
    """What the last axis of a spectral picture holds. A TIFF and an NPY's notes have these keys."""

    bands: tuple[str, ...]
    wavelengths_nm: tuple[int, ...]
    unit: str
    """Either "reflectance" or "counts"."""


def true_colour(cube: Picture, bands: Bands) -> Picture:
    """Linear sRGB, (height, width, 3), in which an even spectrum is grey."""
    wavelengths = np.array(bands.wavelengths_nm)
    wavelengths = wavelengths[wavelengths <= _VISIBLE[-1]]
    weights, visible = _colour_weights(wavelengths), cube[..., : len(wavelengths)]
    if bands.unit != "reflectance":
        weights = weights / _estimate_white(visible)[:, None]
    return visible @ weights.astype(np.float32)


def _colour_weights(wavelengths: Doubles) -> Doubles:
    """(bands, 3): what each adds to red, green and blue, with straight lines between the bands."""
    observer = [sum(_lobe(*lobe) for lobe in lobes) for lobes in _OBSERVER]
    shares = [np.interp(_VISIBLE, wavelengths, band) for band in np.eye(len(wavelengths))]
    weights = np.array(shares) @ (_XYZ_TO_SRGB @ np.array(observer)).T
    return weights / weights.sum(axis=0)


def _lobe(weight: float, peak: float, below: float, above: float) -> Doubles:
    widths = np.where(peak > _VISIBLE, below, above)
    return weight * np.exp(-0.5 * ((_VISIBLE - peak) / widths) ** 2)


def _estimate_white(cube: Picture) -> Doubles:
    """Each band's count in the whitest cells, which outshine all others in their weakest band."""
    cells = cube.reshape(-1, cube.shape[2])
    highlights = np.percentile(cells, _HIGHLIGHT_PERCENTILE, axis=0)
    weakest = (cells / np.where(highlights > 0, highlights, np.inf)).min(axis=1)
    white = cells[weakest >= np.percentile(weakest, _WHITEST_PERCENTILE)].mean(axis=0)
    return np.where(white > 0, white, np.inf)
