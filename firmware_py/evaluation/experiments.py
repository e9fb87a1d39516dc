"""One experiment: measure a known picture, reconstruct it, and score the result."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from firmware_py.base.size import Size
from firmware_py.evaluation.quality import Quality
from firmware_py.files.photos import Picture
from firmware_py.model.camera import as_seen
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.patterns.plan import Plan, count_patterns, make_plan
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import build_solver


@dataclass(frozen=True)
class Score:
    """A reconstruction, its quality against the truth, and the solver's own figures."""

    picture: Picture
    quality: Quality
    anytime: list[Quality]
    """After each iteration, if that was asked for."""
    residual: float
    noise: float
    iterations: int
    seconds: float
    """Building the solver and iterating. The first in a process also loads the kernels."""


def measure(picture: Picture, plan: Plan) -> Measurements:
    """Compute what a perfect camera would measure of `picture`, to float32 precision."""
    if picture.shape[:2] != plan.size.shape:
        raise ValueError(f"the plan is for {plan.size}, but the picture has shape {picture.shape}")
    operator = plan.operator()
    planes = np.atleast_3d(picture).reshape(plan.size.cells, -1).T
    values = np.empty((len(planes), operator.count), np.float32)
    for plane, out in zip(planes, values, strict=True):
        operator.forward(np.array(plane, np.float32), out)
    return Measurements(plan, values.astype(np.float64) * operator.gain, noise=0.0)


def degrade(exact: Measurements, *, lost: float, noise: float, seed: int) -> Measurements:
    """Add `noise` to the values of unit-length patterns, and lose a share of them at random.

    For one seed, a larger share loses the same values and more, and a value's noise only scales.
    """
    # The plan draws from `seed` itself, and the losses must not follow its order.
    random = np.random.RandomState([seed, 1])
    count = len(exact.plan.rows)
    # A reading has the same noise whatever its pattern, and a Hadamard value has twice that.
    deviation = noise * math.sqrt(exact.plan.size.cells) * exact.plan.value_scale / 2
    values = exact.values + deviation * random.standard_normal(exact.values.shape)
    # Row 0 stays: a camera shows it again and again, as its reference.
    kept = np.ones(count, np.bool_)
    kept[1 + random.permutation(count - 1)[: round(lost * count)]] = False
    return Measurements(replace(exact.plan, rows=exact.plan.rows[kept]), values[:, kept], deviation)


# A step may diverge, which the score then shows.
@np.errstate(over="ignore", invalid="ignore")
def score(
    truth: Picture,
    *,
    ratio: float,
    patterns: str | Plan,
    seed: int,
    options: SolverOptions,
    lost: float = 0.0,
    noise: float = 0.0,
    anytime: bool = False,
    optics: Optics = IDEAL_OPTICS,
) -> Score:
    """Measure and reconstruct pixel values of 0 to 255. The result is not clipped.

    `patterns` names a set, or is a whole one.
    """
    size = Size(width=truth.shape[1], height=truth.shape[0]).checked()
    if isinstance(patterns, str):
        plan = make_plan(patterns, size, count_patterns(size, ratio), seed)
    else:
        plan = replace(patterns, rows=patterns.rows[: patterns.count_at(ratio)])
    exact = measure(as_seen(truth, optics), plan)
    measurements = replace(degrade(exact, lost=lost, noise=noise, seed=seed), optics=optics)
    began = time.perf_counter()
    solver = build_solver(measurements, options)
    seconds = time.perf_counter() - began
    so_far = []
    for _ in range(solver.iterations):
        began = time.perf_counter()
        solver.iterate()
        seconds += time.perf_counter() - began
        if anytime:
            so_far.append(Quality.of(solver.image, truth, with_ssim=False))
    picture = solver.image
    quality = Quality.of(picture, truth)
    return Score(
        picture, quality, so_far, solver.residual, solver.noise, solver.iterations, seconds
    )
