"""Timing the solvers on this machine, for `slopecam bench`."""

import platform
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.evaluation.experiments import measure
from firmware_py.patterns.plan import count_patterns, make_plan
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import build_solver
from firmware_py.sim.landscape import draw_landscape

# A quick solve is repeated for this long, and its fastest run taken: the others were disturbed. A
# judgement between a steady figure and the wait for it.
_LEAST_SECONDS = 0.5


@dataclass(frozen=True)
class SolverCost:
    """What one solver takes at one size."""

    solver: str
    size: str
    iterations: int
    iteration_seconds: float
    picture_seconds: float
    """Building the solver, and all its iterations."""


def time_solver(size: Size, ratio: float, name: str) -> SolverCost:
    """Time a solver on exact readings of a landscape by variable patterns, on every core."""
    grey = draw_landscape(256).mean(axis=2, dtype=np.float32)
    scene = np.array(Image.fromarray(grey).resize(size, Image.Resampling.BILINEAR))
    measurements = measure(scene, make_plan("variable", size, count_patterns(size, ratio)))
    # Loading or compiling the kernels is no part of the cost.
    build_solver(measurements, SolverOptions(name, iterations=1)).iterate()
    runs: list[SolverCost] = []
    while sum(run.picture_seconds for run in runs) < _LEAST_SECONDS:
        began = time.perf_counter()
        solver = build_solver(measurements, SolverOptions(name))
        # The first iteration also holds the start, which for `best` is a whole `fast` solve.
        solver.iterate()
        started = time.perf_counter()
        for _ in range(solver.iterations - 1):
            solver.iterate()
        ended = time.perf_counter()
        each = (
            (ended - started) / (solver.iterations - 1) if solver.iterations > 1 else ended - began
        )
        runs.append(SolverCost(name, str(size), solver.iterations, each, ended - began))
        del solver  # A small Pi has memory for one at a time.
    return min(runs, key=lambda run: run.picture_seconds)


def name_machine() -> str:
    """The model of the Pi, or else of the processor."""
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text(errors="replace")
        for key in ("Model", "model name"):
            if found := re.search(rf"^{key}\s*: (.+)", text, re.MULTILINE):
                return found[1]
    return platform.machine()
