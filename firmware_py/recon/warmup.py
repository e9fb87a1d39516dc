"""Running every solver on tiny problems, which compiles its kernels or finds them in the cache.

As a program it compiles nothing, and prints how the cache stands. The doctor runs it so, since
the process that holds the hardware must not load Numba.
"""

import itertools
import json

import numpy as np

from firmware_py.base.size import Size
from firmware_py.forward.lag import Lag
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import count_patterns, make_plan
from firmware_py.patterns.registry import PATTERN_SETS
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.solver import build_solver
from kernels.arrays import aligned_zeros
from kernels.cache import cache_folder, folders_in_use
from kernels.compiler import NotCachedError, before_compiling, cached_only

__all__ = ["before_compiling", "cache_places", "is_cached", "warm_up"]

# Powers of two have an exact projection, and other sizes take another route.
_SIZES = (Size(16, 16), Size(12, 10))
_RATIO = 0.3
# Exact, noisy and unknown, each once, and grey as well as colour.
_NOISE_AND_CHANNELS = ((0.0, 1), (0.01, 3), (None, 1))


def warm_up(name: str) -> None:
    """Take the solver down each of its routes, to the figures that a capture asks for."""
    _warm_up_lag()
    routes = zip(itertools.product(_SIZES, PATTERN_SETS), itertools.cycle(_NOISE_AND_CHANNELS))
    for (size, patterns), (noise, channels) in routes:
        measurements, start = _problem(size, patterns, noise, channels), None
        # A whole run from nothing, and a short one from its picture, as a preview has.
        for options in (SolverOptions(name), SolverOptions(name, 1, cluster=name == "slope")):
            solver = build_solver(measurements, options, start)
            for _ in range(solver.iterations):
                solver.iterate()
            start, _, _ = solver.image, solver.residual, solver.noise


def is_cached() -> bool:
    """Whether every solver would run in this process without compiling."""
    try:
        with cached_only():
            for name in SOLVERS:
                warm_up(name)
    except NotCachedError:
        return False
    return True


def cache_places() -> str:
    """Where the kernels that have run so far are cached."""
    return " and ".join(sorted(map(str, folders_in_use)))


def _warm_up_lag() -> None:
    """Run the operator that unmixes a streamed capture, whichever solver follows."""
    size = _SIZES[0]
    patterns, profiles = make_plan("zigzag", size, 2).operator(), np.ones((1, size.cells), "f4")
    lag = Lag(patterns, profiles, np.eye(2, dtype=np.uint32), np.ones((1, 2, 2), np.float32))
    picture, samples = aligned_zeros(size.cells), aligned_zeros(lag.count)
    lag.forward(picture, samples)
    lag.adjoint(samples, picture)


def _problem(size: Size, patterns: str, noise: float | None, channels: int) -> Measurements:
    plan = make_plan(patterns, size, count_patterns(size, _RATIO))
    scene = np.random.default_rng(0).random((channels, size.cells))
    return Measurements(plan, np.array([plan.values_of(plane) for plane in scene]), noise)


if __name__ == "__main__":
    is_warm = is_cached()
    folder = cache_places() if is_warm else str(cache_folder() or "")
    print(json.dumps({"folder": folder, "warm": is_warm}))
