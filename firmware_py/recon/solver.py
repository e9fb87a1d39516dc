"""From measurements to a picture, one iteration at a time."""

import math
import pkgutil
from dataclasses import replace
from functools import cache

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import InputError
from firmware_py.forward.operator import LinearOperator
from firmware_py.model.camera import camera_operator
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.model.spectra import MOST_BANDS, basis_bands
from firmware_py.recon.channel import Channel
from firmware_py.recon.method import Method
from firmware_py.recon.noise import NoiseEstimator
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.prior import Prior
from firmware_py.recon.priors.function import FunctionPrior
from firmware_py.recon.projection import Change, Projection
from firmware_py.recon.psf_check import checked_psf, is_checkable
from firmware_py.recon.registry import PRIORS, SOLVERS
from firmware_py.recon.threads import Threads
from firmware_py.recon.tint import Tint
from kernels.arrays import Floats, aligned_zeros
from kernels.linear import energy

# Pictures are float32, and need some room above and below their readings.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-30, 1e30

# An estimate of no noise may miss a slight one, which nearly dependent patterns would magnify. So
# their inverse may move a picture by only this share of the contrast, or this many times its
# residual. Judgements: the first is under the noise that the estimate ignores.
_LARGEST_CORRECTION, _MOST_GAIN = 0.02, 5

# A value stands out from this many of its standard deviations. The prior's error in it grows with
# its square from this share of the median square on.
_SIGNIFICANT, _PRIOR_ERROR = 2, 0.3


class Solver:
    """Runs a method on each colour channel. The caller owns the loop, and calls `iterate`.

    Every method seeks the scene x that minimises

        sum over the values of weight (y - A x)^2 / (2 noise^2) + R(x),

    where A is `camera_operator` and R is the regulariser that its prior stands for.

    Building it takes all its memory and solves nothing. `start` is an earlier `image` of the same
    scene. `operator` takes the place of the plan's own: it may be any that gives the values, so
    long as the plan's leading rows come first.
    """

    def __init__(
        self,
        measurements: Measurements,
        options: SolverOptions,
        start: Floats | None = None,
        operator: LinearOperator | None = None,
    ) -> None:
        plan, self.optics, ratios = (
            measurements.plan,
            measurements.optics,
            measurements.noise_ratios,
        )
        values, weights, noise = _weighed(measurements)
        if operator is None:
            operator, values, weights = plan.for_solver(values, weights, noise)
        may_be_more = (
            noise and measurements.is_noise_a_floor and _shows_noise(operator, self.optics)
        )
        operator = camera_operator(plan, self.optics, operator)
        # Scaled by these, all channels have the same noise.
        self._ratios: list[float] = [1.0] * len(values) if ratios is None else ratios.tolist()
        self._unit = _unit_of(values / np.array(self._ratios)[:, None])
        size, pool = operator.size, Threads(options.threads)
        ratio = min(operator.count / size.cells, 1.0)
        shape = size.shape if len(values) == 1 else (*size.shape, len(values))
        if start is not None and start.shape != shape:
            raise ValueError(f"the starting picture has shape {start.shape}, not {shape}")
        if values.shape[1] != operator.count:
            raise ValueError(f"the operator gives {operator.count} values, not {values.shape[1]}")
        self._cell_unit = self._unit / operator.gain
        self._noise = (noise or 0.0) / self._unit

        def chosen_prior() -> Prior | None:
            if callable(options.prior):
                return FunctionPrior(size, options.prior, self._cell_unit)
            if options.prior is None or options.prior == SOLVERS[options.name].prior:
                return None
            return _load("priors", PRIORS[options.prior])(size, ratio, pool)

        self._projection = projection = Projection(operator, weights, measurements.has_offset)
        shared = cache(lambda prior_class, ratio=ratio: prior_class(size, ratio, pool))
        self._channels = [
            Channel(
                (readings / (self._unit * own)).astype(np.float32),
                None
                if start is None
                else np.atleast_3d(start)[..., k].ravel() / (self._cell_unit * own),
                plan.leaves_gaps,
                projection,
                pool,
                shared,
                chosen_prior(),
            )
            for k, (readings, own) in enumerate(zip(values, self._ratios, strict=True))
        ]
        method_class = _load("methods", SOLVERS[options.name].location)
        self._methods: list[Method] = [method_class(each, options) for each in self._channels]
        is_wanted = (noise is None or may_be_more) and self._methods[0].uses_noise
        self._estimator = NoiseEstimator(self._channels) if is_wanted else None
        self._contrast = float(np.mean([each.scales.contrast for each in self._channels]))
        self._largest_correction = 0.0
        if ratio == 1 and not (measurements.has_offset or self.optics.psf):
            if noise == 0:
                self._largest_correction = math.inf
            elif self._estimator:
                self._largest_correction = _LARGEST_CORRECTION * self._contrast
        self._image, self._done = aligned_zeros(*shape), 0
        self._inverse = Change(operator) if self._largest_correction else None

        self.iterations = self._methods[0].iterations
        """How many times to call `iterate`. More do no harm."""

    def iterate(self) -> None:
        """Improve the picture. The first call also estimates unknown noise, and takes longer."""
        if self._estimator:
            self._noise, self._estimator = self._estimator.estimate(self._noise), None
        if not self._done:
            self._projection.weigh(self._projection.weights, (self._noise / self._contrast) ** 2)
            for method in self._methods:
                method.start(self._noise)
        self._done += 1
        self._methods[0].join_colours(self._methods)
        for method in self._methods:
            method.iterate(self._done)
        if self._inverse and not self._noise and self._done >= self.iterations:
            self._invert(self._inverse)

    @property
    def image(self) -> Floats:
        """The best picture so far, as (height, width[, channels]), in reused memory."""
        planes = self._image.reshape(-1, len(self._methods)).T
        for method, plane, own in zip(self._methods, planes, self._ratios, strict=True):
            np.multiply(method.picture, self._cell_unit * own, out=plane)
        return self._image

    @property
    def residual(self) -> float:
        """How far the picture is from fitting the readings, as a share of their size."""
        residual = self._residual([method.picture for method in self._methods])
        return math.sqrt(residual / (sum(energy(each.readings) for each in self._channels) or 1))

    @property
    def noise(self) -> float:
        """The paper's estimate of the standard deviation of one value: what shrinkage removes."""
        residual = self._residual([method.shrunk for method in self._methods])
        return self._unit * math.sqrt(residual / sum(len(each.readings) for each in self._channels))

    def _invert(self, change: Change) -> None:
        """Move each picture to the only one that a complete set of exact readings allows."""
        for channel, method in zip(self._channels, self._methods, strict=True):
            channel.projection.solve_fully(method.picture, channel.readings, change)
            residual = energy(channel.projection.residual(method.picture, channel.readings))
            allowed = max(channel.cells * self._largest_correction**2, _MOST_GAIN**2 * residual)
            if energy(change.cells) < allowed:
                method.picture += change.cells

    def _residual(self, pictures: list[Floats]) -> float:
        return sum(
            energy(channel.projection.residual(picture, channel.readings))
            for channel, picture in zip(self._channels, pictures, strict=True)
        )


def solved(
    measurements: Measurements, options: SolverOptions, start: Floats | None = None
) -> Solver:
    """A solver that has run all its iterations."""
    solver = _new_solver(measurements, options, start)
    for _ in range(solver.iterations):
        solver.iterate()
    return solver


class _CubeSolver(Solver):
    """Solves a few bands, and mixes all the others from their pictures."""

    def __init__(self, measurements: Measurements, options: SolverOptions) -> None:
        to_basis, from_basis = basis_bands(measurements.values)
        self._mixing = from_basis.T.astype(np.float32)
        # Those bands have less noise than was read.
        noise = 0.0 if measurements.noise == 0 else None
        values = to_basis @ measurements.values
        few = replace(measurements, values=values, noise=noise, noise_ratios=None)
        super().__init__(few, options)

    @property
    def image(self) -> Floats:
        return np.atleast_3d(super().image) @ self._mixing


class _ColourSolver(Solver):
    """Solves the grey rows of a colour plan, and tints their picture by the others."""

    def __init__(
        self, measurements: Measurements, options: SolverOptions, start: Floats | None
    ) -> None:
        is_known = True if measurements.weights is None else measurements.weights > 0
        self._tint = Tint(measurements.only(~measurements.plan.is_grey & is_known))
        grey = None if start is None else (start @ self._tint.luminance).astype(np.float32)
        super().__init__(measurements.in_grey(), options, grey)
        self._coloured = aligned_zeros(*measurements.plan.shape)
        self._stated_noise = measurements.noise
        self._tinted_at = 0

    @property
    def image(self) -> Floats:
        grey, done = super().image, self._done
        # A fit costs several iterations, and the tint changes less than the grey.
        if done > self._tinted_at and (done >= min(2 * self._tinted_at, self.iterations)):
            self._tint.fit(grey, max(self._stated_noise or 0, self._noise * self._unit))
            self._tinted_at = done
        self._tint.paint(grey, self._coloured)
        return self._coloured


def build_solver(
    measurements: Measurements, options: SolverOptions, start: Floats | None = None
) -> Solver:
    """The solver of a final picture. Its `optics` have the PSF that a rough picture bears out."""
    if len(measurements.values) > MOST_BANDS:
        return _CubeSolver(measurements, options)
    grey = measurements.in_grey()
    optics, plan = measurements.optics, grey.plan
    if is_checkable(optics.psf, len(plan.rows) / plan.size.cells):
        plain = replace(grey, optics=IDEAL_OPTICS)
        rough = solved(plain, SolverOptions("fast", threads=options.threads))
        psf = checked_psf(rough.image, optics.psf, rough.noise / plan.operator().gain)
        del rough  # Before the next takes as much memory.
        measurements = replace(measurements, optics=replace(optics, psf=psf))
    return _new_solver(measurements, options, start)


def _new_solver(measurements: Measurements, options: SolverOptions, start: Floats | None) -> Solver:
    kind = _ColourSolver if measurements.plan.is_colour else Solver
    return kind(measurements, options, start)


def _weighed(measurements: Measurements) -> tuple[Doubles, Doubles | None, float | None]:
    """The values, the weights to project with, and the noise of the usual value, of weight 1."""
    values, weights, noise = measurements.values, measurements.weights, measurements.noise
    if not (values.size and (weights is None or weights.any())):
        raise InputError("there are no readings to make a picture from.")
    if weights is None:
        return values, None, noise
    usual = float(np.median(weights[weights > 0]))
    values, weights = np.where(weights > 0, values, 0), weights / usual
    if not noise:
        return values, weights, noise
    # A projection takes the prior to err alike in all values, but it errs more in large ones. So
    # those that stand out from their own error regain weight, or the picture would miss them.
    noise, powers = noise / math.sqrt(usual), np.mean(values**2, axis=0)
    signals = weights * powers - (_SIGNIFICANT * noise) ** 2
    regained = signals / (_PRIOR_ERROR * np.median(powers) or 1)
    return values, np.clip(regained, weights, weights.clip(min=1)), noise


def _shows_noise(patterns: LinearOperator, optics: Optics) -> bool:
    """Whether a picture tells noise from detail. Scrambled patterns mix the two.

    So do full sets, unless a PSF has taken the finest detail away.
    """
    is_few = patterns.count < patterns.size.cells / 2
    return (is_few or bool(optics.psf)) and patterns.smoothness() > 1 / 2


def _load(package: str, location: str) -> type:
    return pkgutil.resolve_name(f"{__package__}.{package}.{location}")


def _unit_of(values: Doubles) -> float:
    """The scale to divide by, so that volts and counts give float32 the same numbers."""
    largest = float(np.abs(values).max()) or 1.0
    if not _SMALLEST_SCALE < largest < _LARGEST_SCALE:
        raise InputError(
            f"the largest reading is {largest:g}: rescale the readings so that it lies "
            f"between {_SMALLEST_SCALE:g} and {_LARGEST_SCALE:g}."
        )
    return largest
