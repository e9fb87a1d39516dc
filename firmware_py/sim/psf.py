"""The light that one open cell passes to a sensor from each direction, along one axis.

The scene is far away and incoherent, so a direction is a place on the glass: the one through which
the sensor's middle looks. Places are in cells, and the cell reaches from 0 to 1.

A plane wave leaves the cell's row of openings as one coherent field. In the Fresnel approximation,
the spectrum of its intensity at the sensor is the field's ambiguity function, which is a sum over
pairs of openings. Light from different cells is added as intensity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles

EdgeSpread = Callable[[Doubles], Doubles]
"""The share of a cell's light that comes from before each place."""

_ROUNDING = 1e-6
# The tails fall as the inverse square, so those past this many lobes hold 0.3 % of the light.
_LOBES, _POINTS = 64, 8192


class Openings(NamedTuple):
    """The openings of one colour in a cell: one for each pixel. Lengths are in cells."""

    pixels: int
    width: float
    offset: float
    """Of an opening's middle from its pixel's."""


def shadow(sensor_width: float) -> EdgeSpread:
    """By geometric optics: the cell, averaged over the sensor's width."""
    half = max(sensor_width, _ROUNDING) / 2

    def ramp_integral(places: Doubles) -> Doubles:
        return places.clip(0, 1) ** 2 / 2 + np.maximum(places - 1, 0)

    def before(places: Doubles) -> Doubles:
        places = places.clip(-half, 1 + half)
        return (ramp_integral(places + half) - ramp_integral(places - half)) / (2 * half)

    return before


def diffracted(
    openings: Openings, fresnel_areas: Doubles, weights: Doubles, sensor_width: float
) -> EdgeSpread:
    """By wave optics, for wavelengths with these weights, each times the sensor's distance."""
    lobe = float(weights @ fresnel_areas) / openings.width
    span = _LOBES * max(lobe, sensor_width / 8, 0.25)
    frequencies = np.arange(_POINTS // 2 + 1) / span
    transfer = weights @ _ambiguity(openings, np.outer(fresnel_areas, frequencies), frequencies)
    intensity = np.fft.fftshift(np.fft.irfft(transfer * np.sinc(sensor_width * frequencies)))
    ends = (np.arange(_POINTS) - _POINTS / 2 + 0.5) * (span / _POINTS) + 0.5 + openings.offset
    shares = intensity.cumsum()
    return lambda places: np.interp(places, ends, shares)


def _ambiguity(openings: Openings, shifts: Doubles, frequencies: Doubles) -> Doubles:
    """The spectrum of the openings' overlap with themselves when shifted, with 1 at the origin."""
    count, total = openings.pixels, np.zeros_like(shifts)
    nearer = np.floor(shifts * count)
    # An opening is narrower than its pixel, so the shifted one meets at most two others.
    for apart in nearer, nearer + 1:
        overlap = np.maximum(openings.width - abs(shifts - apart / count), 0)
        pairs, turns = np.maximum(count - apart, 0), np.pi * frequencies / count + _ROUNDING**2
        total += overlap * np.sinc(frequencies * overlap) * np.sin(pairs * turns) / np.sin(turns)
    return total / (count * openings.width)
