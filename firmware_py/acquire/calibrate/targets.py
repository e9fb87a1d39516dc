"""How a sharp edge and a small lamp look to a square sensor, and fitting them to regions' light.

Lengths are in the panel's pixels, from the middle of the view. A place is x + iy.
"""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.least_squares import least_squares, standard_errors

Places = NDArray[np.complex128]

ACROSS = 8
"""The regions across a target. Their number must be a power of two."""
# An edge's regions are long, for the light. Longer would ask more of its straightness.
_ALONG, _LENGTH = 4, 32
# Points across a region at which a model is worked out.
_POINTS = 5
# A narrower box changes nothing, and would cost precision.
_NARROWEST = 0.02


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


class Edge(NamedTuple):
    """A straight border between two even areas."""

    place: complex
    normal: complex
    width: float
    """The sensor's."""

    def moved(self, change: Doubles, step: float) -> "Edge":
        normal = self.normal * cmath.exp(1j * change[1] * step / _LENGTH)
        return Edge(
            self.place + change[2] * step * normal, normal, abs(self.width + change[0] * step)
        )

    def terms(self, places: Places, pixel: float) -> list[Doubles]:
        """Its light at each place. The fall-off changes that along its length."""
        turned = (places - self.place) / self.normal
        sides = np.outer([self.width, pixel], [self.normal.real, self.normal.imag])
        lit = _blurred_step(turned.real, abs(sides).ravel().tolist())
        return [lit * (turned.imag / _LENGTH) ** power for power in range(3)]

    def regions(self, side: int, step: float) -> Regions:
        # About its nearest point to the middle, so that they stay in the view.
        turned = _places(side) / self.normal - (self.place / self.normal).real
        return Regions(
            _labels(turned.real / step, turned.imag / _LENGTH, _ALONG), ACROSS * _ALONG, step
        )


class Lamp(NamedTuple):
    """A spot of light on an even ground."""

    place: complex
    sides: tuple[float, float]
    """The sensor's and its own. They blur alike, and the lamp is taken for the smaller."""

    @property
    def width(self) -> float:
        return max(self.sides)

    def moved(self, change: Doubles, step: float) -> "Lamp":
        larger, smaller = abs(np.sort(self.sides)[::-1] + change[:2] * step).tolist()
        return Lamp(self.place + complex(*change[2:]) * step, (larger, smaller))

    def terms(self, places: Places, pixel: float) -> list[Doubles]:
        offsets, half = places - self.place, max(self.width, _NARROWEST) / 2
        boxes = [min(self.sides), pixel]
        across, down = (
            _blurred_step(each + half, boxes) - _blurred_step(each - half, boxes)
            for each in (offsets.real, offsets.imag)
        )
        return [across * down / half**2]

    def regions(self, side: int, step: float) -> Regions:
        return Regions.grid(side, self.place, step)


class Fit(NamedTuple):
    """A target as it fits the light of some regions."""

    target: Edge | Lamp
    misfit: float
    """The root mean square of what it leaves, as a share of that of the regions' differences."""
    width_error: float
    """The standard error of its width."""


def find_target(regions: Regions, light: Doubles) -> Fit:
    """The better fit of an edge and a lamp, anywhere among the regions."""
    step, misses = regions.step, _Misses(regions, light)
    normals = np.exp(1j * np.linspace(0, 2 * np.pi, 24, endpoint=False)).tolist()
    edges = (
        Edge(k * step * n, n, step / 2)
        for n in normals
        for k in range(1 - ACROSS // 2, ACROSS // 2)
    )
    edge = min(edges, key=lambda each: float(np.linalg.norm(misses(each))))
    brightest = _places(len(regions.labels))[regions.labels == light.argmax()].mean()
    lamp = Lamp(complex(brightest), (step, step / 4))
    return min((fit_target(each, regions, light) for each in (edge, lamp)), key=lambda f: f.misfit)


def fit_target(start: Edge | Lamp, regions: Regions, light: Doubles) -> Fit:
    """The target near `start` that fits best."""
    misses = _Misses(regions, light)

    def residuals(change: Doubles) -> Doubles:
        return misses(start.moved(change, regions.step))

    change = least_squares(residuals, 3 if isinstance(start, Edge) else 4)
    error = float(standard_errors(residuals, change)[0]) * regions.step
    return Fit(start.moved(change, regions.step), float(np.linalg.norm(residuals(change))), error)


class _Misses:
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

    def __call__(self, target: Edge | Lamp) -> Doubles:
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


def _blurred_step(places: Doubles, boxes: list[float]) -> Doubles:
    """A step from 0 to 1, averaged over a box of each of these widths in turn."""
    boxes = [box for box in boxes if box > _NARROWEST]
    within, total = places.clip(-sum(boxes), sum(boxes)), np.zeros(len(places))
    # Each average integrates once, and takes the difference between the box's ends.
    for signs in itertools.product((1, -1), repeat=len(boxes)):
        ends = within + np.dot(signs, boxes) / 2
        total += math.prod(signs) * np.maximum(ends, 0) ** len(boxes)
    return total / (math.factorial(len(boxes)) * math.prod(boxes))
