"""Measure a known picture, reconstruct it, and see how close that comes."""

import time
from dataclasses import dataclass

import numpy as np

from firmware_py.evaluation.quality import psnr
from firmware_py.images import Picture
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solvers import build_solver
from firmware_py.sensing.measurements import Measurements
from firmware_py.sensing.operator import Operator
from firmware_py.sensing.plan import Plan, count_patterns, make_plan
from firmware_py.size import Size


@dataclass(frozen=True)
class Score:
    psnr: float
    residual: float
    noise: float
    iterations: int
    seconds: float
    """Building the solver and iterating. The first in a process also loads the kernels."""


def measure(picture: Picture, plan: Plan) -> Measurements:
    """What a perfect camera would measure of `picture`, to float32 precision."""
    if picture.shape[:2] != plan.size.shape:
        raise ValueError(f"the plan is for {plan.size}, but the picture has shape {picture.shape}")
    operator = Operator(plan)
    planes = np.atleast_3d(picture).reshape(plan.size.cells, -1).T
    values = np.empty((len(planes), operator.count), np.float32)
    for plane, out in zip(planes, values, strict=True):
        operator.forward(np.array(plane, np.float32), out)
    return Measurements(plan, values.astype(np.float64) * operator.gain, noise=0.0)


def score(
    picture: Picture, *, ratio: float, patterns: str, seed: int, options: SolverOptions
) -> Score:
    """Reconstruct pixel values of 0 to 255 from noise-free readings. The result is not clipped."""
    size = Size(width=picture.shape[1], height=picture.shape[0]).checked()
    measurements = measure(picture, make_plan(patterns, size, count_patterns(size, ratio), seed))
    began = time.perf_counter()
    solver = build_solver(measurements, options)
    for _ in range(solver.iterations):
        solver.iterate()
    seconds = time.perf_counter() - began
    quality = psnr(solver.image, picture)
    return Score(quality, solver.residual, solver.noise, solver.iterations, seconds)
