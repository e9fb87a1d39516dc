"""The spectra of the simulated lamp and LCD, and the planes in which a scene has its light.

A scene has red, green and blue, or a plane for each of `WAVELENGTHS`. One of infrared follows.
"""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.files.photos import Picture

WAVELENGTHS = np.arange(380.0, 781.0, 10.0)
"""In nanometres."""
_INFRARED_NM = 900.0
_CUBE_NM = (400.0, 1000.0)


def bell(peak: float, width: float, power: float = 2) -> Doubles:
    """A curve of height 1 and that full width at half of it. A higher power has a flatter top."""
    return 0.5 ** (abs(2 * (WAVELENGTHS - peak) / width) ** power)


def _edge(middle: float, width: float) -> Doubles:
    return 1 / (1 + np.exp((middle - WAVELENGTHS) / width))


_BLUE_CHIP = 0.9 * bell(450, 22) + 0.25 * bell(455, 60)
_LAMPS = {
    "led": _BLUE_CHIP + 0.55 * bell(535, 100) + 0.8 * bell(620, 120),
    # Planck's law at 5500 K.
    "daylight": WAVELENGTHS**-5 / np.expm1(1.4388e7 / (5500 * WAVELENGTHS)),
}

_COLOUR_FILTERS = np.array([0.9 * _edge(595, 8), 0.8 * bell(540, 95, 3), 0.7 * bell(455, 100, 3)])
# Of the light on a pixel, what its red, green and blue stripe each pass, with the polarisers.
_STRIPES = _COLOUR_FILTERS / 3 * _edge(410, 10)
_LCD = _STRIPES.sum(axis=0)

# Spectra for sRGB's red, green and blue that add up to an even one.
_PRIMARIES = np.array([_edge(590, 6), _edge(490, 6) - _edge(590, 6), 1 - _edge(490, 6)])


def under_lamp(response: Doubles, lamp: str) -> Doubles:
    """A spectral (channels, planes) response times lamp and LCD. The first has 1 for white."""
    visible = response[:, :-1] * _LAMPS[lamp] * _LCD
    return np.c_[visible / visible[0].sum(), response[:, -1]]


def stripe_spectra(lamp: str) -> Doubles:
    """(stripes, wavelengths): the lamp's light behind each stripe, which adds up to 1."""
    light = _STRIPES * _LAMPS[lamp]
    return light / light.sum(axis=1, keepdims=True)


def stripe_shares(lamp: str, is_spectral: bool) -> Doubles:
    """(stripes, planes): each stripe's share of a plane's light. All pass infrared alike."""
    light = _STRIPES if is_spectral else _STRIPES * _LAMPS[lamp] @ _PRIMARIES.T
    return np.c_[light / light.sum(axis=0), np.full(3, 1 / 3)]


def scene_planes(cells: Picture, is_spectral: bool) -> Doubles:
    """(height, width, planes), from red, green and blue, or from bands of 400 to 1000 nm."""
    light = cells.astype(np.float64)
    if (count := light.shape[2]) == 3:
        # A photograph has no infrared band, so its grey stands in.
        return np.dstack([light @ _PRIMARIES if is_spectral else light, light.mean(axis=2)])
    given, wanted = np.linspace(*_CUBE_NM, count), np.append(WAVELENGTHS, _INFRARED_NM)
    light = light @ np.array([np.interp(wanted, given, band) for band in np.eye(count)])
    if is_spectral:
        return light
    weights = (_PRIMARIES * _LAMPS["led"] * _LCD).T
    return np.dstack([light[..., :-1] @ (weights / weights.sum(axis=0)), light[..., -1]])
