"""Colour from a grey picture and a few chroma values.

    picture = grey * (neutral + tint)

The tint has two components, neither of which changes the grey. Each is a Gaussian process with a
bilateral kernel: two cells have the same tint if they are near, and more so if their grey is alike.
That is a sum of smooth fields, each of which counts for the cells of one bin of luminance. Its
posterior mean is K A' (A K A' + noise)^-1 y, by conjugate gradients among the values.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.camera import camera_operator
from firmware_py.model.measurements import Measurements
from firmware_py.recon.tuning import TINT
from kernels.arrays import Floats, aligned_zeros

_BINS = 8
# The fields have this many cosines along a side, for each that the values could tell.
_OVERSAMPLING = 3
# Draws from the prior, which tell each value's variance well enough to precondition.
_DRAWS = 6
# The variances that a component's fields may have, from a grey scene's to a colour chart's.
_SCALES = np.geomspace(1e-6, 3, 20)
# Conjugate gradients stop when the residual has this share of its first energy.
_CLOSE_ENOUGH, _MOST_STEPS = 1e-4, 40
# The variance of the whole picture's tint: wide, so that the values decide.
_CAST_VARIANCE = 1.0


class Tint:
    """Colours grey pictures by the chroma values of a colour plan, of which there may be none."""

    def __init__(self, chroma: Measurements) -> None:
        size, crosstalk = chroma.plan.size, chroma.optics.crosstalk
        self.luminance = np.ones(3) if crosstalk is None else crosstalk.sum(axis=0)
        """What each colour counts for in the grey picture."""
        self._neutral = 1 / float(self.luminance.sum())
        axes = np.array([[1, 0, -1], [-0.5, 1, -0.5]])
        axes = (axes - (axes @ self.luminance)[:, None] * self._neutral) * self._neutral
        self._axes = axes.astype(np.float32)
        self._values, self._weights = chroma.values[0], chroma.weights
        if len(self._values):
            self._operator = camera_operator(chroma.plan, chroma.optics)
        reach = _OVERSAMPLING * math.sqrt(len(self._values) / size.cells)
        self._down, self._across = (_cosines(side, reach) for side in size.shape)
        down, across = (
            np.arange(len(each)) * math.sqrt(size.cells) / each.shape[1]
            for each in (self._down, self._across)
        )
        spectrum = (1 + np.add.outer(down**2, across**2) / TINT.corner**2) ** -TINT.power
        self._amplitudes = np.sqrt(spectrum / spectrum.sum()).astype(np.float32)
        self._features = aligned_zeros(1 + _BINS, *size.shape)
        self._spreads = np.ones(2, np.float32)
        self._fields, self._plane = aligned_zeros(2, *size.shape), aligned_zeros(2, *size.shape)
        self._picture, self._grey = aligned_zeros(size.cells, 3), aligned_zeros(size.cells, 1)
        self._colours = aligned_zeros(size.cells, 3) + np.float32(self._neutral)

    def paint(self, grey: Floats, out: Floats) -> None:
        """out = the (height, width) picture in the colours that were last fitted."""
        np.multiply(grey.reshape(-1, 1), self._colours, out=out.reshape(-1, 3))

    def fit(self, grey: Floats, noise: float) -> None:
        """Find the tint of this picture. `noise` is that of a value of weight 1."""
        if not (len(self._values) and 0 < (unit := float(grey.mean())) < math.inf):
            return
        np.divide(grey.reshape(-1, 1), unit, out=self._grey)
        self._picture[:] = self._grey * self._neutral
        unit *= self._operator.gain
        residuals = self._values / unit - self._measure()
        noises = np.full(len(residuals), (TINT.noise * noise / unit) ** 2)
        noises /= 1 if self._weights is None else self._weights
        noises += (TINT.value_error * self._values / unit) ** 2
        self._sort_into_bins()
        by_axis = self._prior_variances()
        cast, residuals = self._fit_cast(residuals, by_axis.sum(axis=0) + noises)
        scales = _likeliest_scales(residuals, by_axis, noises)
        variances, self._spreads = scales @ by_axis, np.sqrt(scales, dtype=np.float32)
        noises += TINT.model_error * variances
        self._synthesise(self._analyse(self._solve(residuals, noises, variances + noises)))
        np.matmul(self._fields.reshape(2, -1).T + cast, self._axes, out=self._colours)
        self._colours += self._neutral
        # No colour has negative light, and the grey stays as it was.
        np.maximum(self._colours, 0, out=self._colours)
        self._colours /= self._colours @ self.luminance[:, None].astype(np.float32)

    def _sort_into_bins(self) -> None:
        """Set each cell's share of each field. The first field is for all cells alike."""
        levels = self._grey.reshape(self._features.shape[1:])
        darkest, brightest = np.quantile(levels, [0.01, 0.99]).tolist()
        levels = ((levels - darkest) / (brightest - darkest + 1e-3)).clip(0, 1)
        bins = self._features[1:]
        for middle, out in zip(np.linspace(0, 1, _BINS).tolist(), bins, strict=True):
            np.exp(-(((levels - middle) / TINT.likeness) ** 2), out=out)
        bins /= np.sqrt(np.einsum("bij,bij->ij", bins, bins))
        self._features[0] = TINT.shared
        # Dark cells stray further from grey.
        self._features *= (levels + TINT.dark) ** -TINT.dark_power

    def _prior_variances(self) -> Doubles:
        """(2, values): what each component of the tint gives them, at a spread of 1."""
        random, shape = np.random.RandomState(0), (2, *self._amplitudes.shape)
        variances, self._spreads = np.full((2, len(self._values)), 1e-12), np.ones(2, np.float32)
        for _ in range(_DRAWS):
            self._synthesise(random.standard_normal(shape).astype("f4") for _ in self._features)
            for field in self._fields:
                variances += self._measure_each_axis(field.reshape(-1, 1)) ** 2 / (2 * _DRAWS)
        return variances

    def _measure_each_axis(self, field: Floats | float) -> Doubles:
        """(2, values): those of a (cells, 1) field, as either component of the tint."""
        values = np.empty((2, len(self._values)))
        for axis, out in zip(self._axes, values, strict=True):
            np.multiply(self._grey * field, axis, out=self._picture)
            out[:] = self._measure()
        return values

    def _fit_cast(self, residuals: Doubles, variances: Doubles) -> tuple[Floats, Doubles]:
        """The tint that all cells share, such as the lamp's, and what it leaves of the values."""
        columns = self._measure_each_axis(1.0)
        weighted = columns / variances
        normal = weighted @ columns.T + np.eye(2) / _CAST_VARIANCE
        cast = np.linalg.solve(normal, weighted @ residuals)
        return cast.astype(np.float32), residuals - cast @ columns

    def _solve(self, residuals: Doubles, noises: Doubles, diagonal: Doubles) -> Doubles:
        """(A K A' + noises)^-1 residuals."""
        solution, direction = np.zeros_like(residuals), residuals / diagonal
        first = energy = residuals @ direction
        for _ in range(_MOST_STEPS):
            if energy <= _CLOSE_ENOUGH * first:
                break
            curved = self._forward(self._analyse(direction)) + noises * direction
            length = energy / (direction @ curved)
            solution += length * direction
            residuals = residuals - length * curved
            energy, before = residuals @ (residuals / diagonal), energy
            direction = residuals / diagonal + energy / before * direction
        return solution

    def _forward(self, coefficients: Iterator[Floats]) -> Doubles:
        """The values of a tint, from the cosine coefficients of each field in turn."""
        self._synthesise(coefficients)
        np.matmul(self._fields.reshape(2, -1).T, self._axes, out=self._picture)
        self._picture *= self._grey
        return self._measure()

    def _synthesise(self, coefficients: Iterator[Floats]) -> None:
        self._fields.fill(0)
        for feature, own in zip(self._features, coefficients, strict=True):
            np.matmul(self._down.T, (own * self._amplitudes) @ self._across, out=self._plane)
            self._plane *= feature
            self._fields += self._plane
        self._fields *= self._spreads[:, None, None]

    def _analyse(self, values: Doubles) -> Iterator[Floats]:
        """The transpose of `_forward`."""
        self._operator.adjoint(values.astype(np.float32), self._picture.reshape(-1))
        self._picture *= self._grey
        fields = (self._spreads[:, None] * self._axes @ self._picture.T).reshape(self._fields.shape)
        for feature in self._features:
            yield self._down @ (fields * feature) @ self._across.T * self._amplitudes

    def _measure(self) -> Doubles:
        values = aligned_zeros(len(self._values))
        self._operator.forward(self._picture.reshape(-1), values)
        return values.astype(np.float64)


def _cosines(side: int, share: float) -> Floats:
    """(frequencies, side): that share of the cosine basis, with a mean square of 1."""
    frequencies = np.arange(min(math.ceil(share * side) + 1, side))[:, None]
    basis = np.cos(np.pi * frequencies * (np.arange(side) + 0.5) / side)
    return np.where(frequencies, math.sqrt(2) * basis, 1).astype(np.float32)


def _likeliest_scales(residuals: Doubles, by_axis: Doubles, noises: Doubles) -> Doubles:
    """The variance of each component in this scene, taking the values for independent."""

    def cost(scales: Doubles) -> float:
        variances = scales @ by_axis + noises
        oddity = np.log(scales[1] / scales[0] / TINT.green**2) / TINT.green_range
        return float(np.sum(residuals**2 / variances + np.log(variances)) + oddity**2)

    return min(map(np.array, product(_SCALES, _SCALES)), key=cost)
