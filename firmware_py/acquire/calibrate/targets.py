"""How a sharp edge and a small lamp look through a PSF, and fitting them to regions' light.

Lengths are in the panel's pixels, from the middle of the view. A place is x + iy.
"""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.model.optics import Psf
from firmware_py.preprocess.least_squares import least_squares, standard_errors
from firmware_py.store.optics import pixel_psf

Places = NDArray[np.complex128]

ACROSS = 8
"""The regions across a target. Their number must be a power of two."""
# An edge's regions are long, for the light. Longer would ask more of its straightness.
_ALONG, _LENGTH = 4, 32
# Points across a region at which a model is worked out.
_POINTS = 5
# A profile is worked out over so many pixels, at so many points.
_SPAN, _SAMPLES = 768, 4096
_FREQUENCIES: Doubles = np.linspace(0, _SAMPLES / _SPAN / 2, _SAMPLES // 2 + 1)
# The residual that a Fresnel area costs for each square pixel that it is from the config's. It
# decides where a wide sensor hides the diffraction.
_AREA_PULL = 0.007


class Blur(NamedTuple):
    """What makes the PSF: the sensor's width and height, and the Fresnel area."""

    across: float
    down: float
    area: float

    @property
    def psf(self) -> Psf:
        return pixel_psf((self.across, self.down), self.area)

    @property
    def width(self) -> float:
        return max(self.across, self.down)

    def changed(self, width: float, area: float = 0) -> "Blur":
        """With this width in the same shape, and so much more area."""
        scale = max(abs(width), 0.01) / self.width
        return Blur(scale * self.across, scale * self.down, abs(self.area + area))


class Regions(NamedTuple):
    """Parts of the view whose light is measured."""

    labels: Integers
    """(side, side): the region of each pixel, or -1."""
    total: int
    step: float
    """The width of one."""

    @classmethod
    def grid(cls, side: int, centre: complex, step: float) -> "Regions":
        """Squares in rows and columns."""
        places = (_places(side) - centre) / step
        return cls(_labels(places.real, places.imag, ACROSS), ACROSS**2, step)


Round = tuple[Regions, Doubles]
"""Regions, and the light of each."""


class Edge(NamedTuple):
    """A straight border between two even areas."""

    place: complex
    normal: complex
    blur: Blur

    @property
    def shows(self) -> tuple[bool, bool]:
        """Whether it shows the PSF across, and down."""
        return abs(self.normal.real) > 0.5, abs(self.normal.imag) > 0.5

    def moved(self, change: Doubles, step: float) -> "Edge":
        width, area, turn, shift = change.tolist()
        normal = self.normal * cmath.exp(1j * turn * step / _LENGTH)
        blur = self.blur.changed(self.blur.width + width * step, area)
        return Edge(self.place + shift * step * normal, normal, blur)

    def terms(self, places: Places, pixel: float) -> list[Doubles]:
        """Its light at each place. The fall-off changes that along its length."""
        turned, psf = (places - self.place) / self.normal, self.blur.psf
        across, down = _FREQUENCIES * self.normal.real, _FREQUENCIES * self.normal.imag
        transfer = psf.across.transfer(across) * psf.down.transfer(down)
        lit = _edge_spread(turned.real, transfer * np.sinc(pixel * across) * np.sinc(pixel * down))
        return [lit * (turned.imag / _LENGTH) ** power for power in range(3)]

    def regions(self, side: int, step: float) -> Regions:
        # About its nearest point to the middle, so that they stay in the view.
        turned = _places(side) / self.normal - (self.place / self.normal).real
        return Regions(
            _labels(turned.real / step, turned.imag / _LENGTH, _ALONG), ACROSS * _ALONG, step
        )


class Spot(NamedTuple):
    """A spot of light on an even ground."""

    place: complex
    size: float
    """It blurs as the sensor does, and is taken for the smaller of the two."""
    blur: Blur

    @property
    def shows(self) -> tuple[bool, bool]:
        return True, True

    def moved(self, change: Doubles, step: float) -> "Spot":
        width, area, size, aspect, right, down = change.tolist()
        shape = self.blur._replace(down=self.blur.down * cmath.exp(aspect).real)
        smaller, larger = sorted(
            [abs(self.size + size * step), abs(self.blur.width + width * step)]
        )
        return Spot(self.place + complex(right, down) * step, smaller, shape.changed(larger, area))

    def terms(self, places: Places, pixel: float) -> list[Doubles]:
        offsets, psf = places - self.place, self.blur.psf
        own = np.sinc(self.size * _FREQUENCIES)
        across, down = (
            np.diff(
                _edge_spread(
                    each[:, None] + [-pixel / 2, pixel / 2], own * spread.transfer(_FREQUENCIES)
                )
            )[:, 0]
            for each, spread in ((offsets.real, psf.across), (offsets.imag, psf.down))
        )
        return [across * down]

    def regions(self, side: int, step: float) -> Regions:
        return Regions.grid(side, self.place, step)


class TargetFit(NamedTuple):
    """A target as it fits the light of some regions."""

    target: Edge | Spot
    misfit: float
    """The root mean square of what it leaves, as a share of that of the regions' differences."""
    width_error: float
    """The standard error of the sensor's width."""


def find_target(regions: Regions, light: Doubles, stated: Blur) -> TargetFit:
    """The better fit of an edge and a lamp, anywhere among the regions."""
    step, residuals = regions.step, _Residuals(regions, light)
    blur = stated.changed(step / 2)
    normals = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False)).tolist()
    edges = (Edge(k * step * n, n, blur) for n in normals for k in range(ACROSS // 2))
    edge = min(edges, key=lambda each: float(np.linalg.norm(residuals(each))))
    brightest = _places(len(regions.labels))[regions.labels == light.argmax()].mean()
    lamp = Spot(complex(brightest), step / 4, stated.changed(step))
    fits = (fit_target(each, [(regions, light)]) for each in (edge, lamp))
    return min(fits, key=lambda fit: fit.misfit)


def fit_target(start: Edge | Spot, rounds: Sequence[Round]) -> TargetFit:
    """The target near `start` that fits best.

    One round shows a width alone. The PSF's shape needs a finer one for its core beside it.
    """
    parts, step = [_Residuals(*each) for each in rounds], rounds[-1][0].step
    is_free = np.ones(4 if isinstance(start, Edge) else 6)
    is_free[[1] if isinstance(start, Edge) else [1, 3]] = len(rounds) > 1

    def residuals(target: Edge | Spot) -> Doubles:
        return np.concatenate([part(target) for part in parts]) / len(parts) ** 0.5

    change = least_squares(
        lambda each: np.r_[residuals(start.moved(each * is_free, step)), _AREA_PULL * each[1]],
        len(is_free),
    )
    found = start.moved(change * is_free, step)
    is_free[1] = 0  # More of one blur stands in for less of the other, which does no harm.
    errors = standard_errors(lambda each: residuals(found.moved(each * is_free, step)), 0 * change)
    return TargetFit(found, float(np.linalg.norm(residuals(found))), float(errors[0]) * step)


class _Residuals:
    """What a target leaves of the regions' light, once its brightness and ground are fitted."""

    def __init__(self, regions: Regions, light: Doubles) -> None:
        labels, self._total, step = regions
        self._pixel = pixel = max(int(step / _POINTS), 1)
        some = np.s_[pixel // 2 :: pixel, pixel // 2 :: pixel]
        inside = labels[some] >= 0
        self._labels, self._places = labels[some][inside], _places(len(labels))[some][inside]
        self._areas = np.bincount(labels[labels >= 0], minlength=self._total).astype(np.float64)
        self._shares = self._areas / np.bincount(self._labels, minlength=self._total).clip(min=1)
        even = self._areas * light.sum() / self._areas.sum()
        self._light = light / (np.linalg.norm(light - even) or 1)

    def __call__(self, target: Edge | Spot) -> Doubles:
        terms = target.terms(self._places, self._pixel)
        sums = [np.bincount(self._labels, term, self._total) * self._shares for term in terms]
        basis = np.transpose([self._areas, *sums])
        return self._light - basis @ np.linalg.lstsq(basis, self._light)[0]


def _places(side: int) -> Places:
    steps = np.arange(side) + 0.5 - side / 2
    return steps + 1j * steps[:, None]


def _labels(across: Doubles, down: Doubles, rows: int) -> Integers:
    """The number of each place's unit square, in a grid of so many rows about 0."""
    column, row = np.floor(across + ACROSS / 2), np.floor(down + rows / 2)
    inside = (column >= 0) & (column < ACROSS) & (row >= 0) & (row < rows)
    return np.where(inside, row * ACROSS + column, -1).astype(np.int64)


def _edge_spread(places: Doubles, transfer: Doubles) -> Doubles:
    """A step from 0 to 1 at these places, through a transfer function on `_FREQUENCIES`."""
    ends = (np.arange(_SAMPLES) - _SAMPLES / 2 + 0.5) * _SPAN / _SAMPLES
    return np.interp(places, ends, np.fft.fftshift(np.fft.irfft(transfer)).cumsum())
