"""Summing up a finished solve."""

from typing import TYPE_CHECKING

from firmware_py.capture.manifest import Result
from firmware_py.recon.options import SolverOptions
from firmware_py.sensing.calibration import Calibration

if TYPE_CHECKING:
    from firmware_py.recon.solvers import Solver


def describe_result(
    options: SolverOptions, iterations: int, solver: "Solver", calibration: Calibration
) -> Result:
    return Result(
        solver=options.name,
        iterations=iterations,
        used=len(calibration.measurements.plan.rows),
        left_out=calibration.left_out._asdict(),
        residual=float(solver.residual),
        noise=float(solver.noise),
        warnings=calibration.warnings,
    )
