"""Summing up a finished solve."""

from typing import TYPE_CHECKING

from firmware_py.preprocess.result import Preprocessed
from firmware_py.recon.options import SolverOptions
from firmware_py.store.manifest import Result

if TYPE_CHECKING:
    from firmware_py.recon.solver import Solver


# The share by which a picture's own blur may differ from the stated one without a word.
_BLUR_TOLERANCE = 0.1


def describe_result(
    options: SolverOptions, iterations: int, solver: "Solver", preprocessed: Preprocessed
) -> Result:
    """What to report, once the solver's last picture has been taken from it."""
    return Result(
        solver=options.name,
        iterations=iterations,
        used=len(preprocessed.measurements.plan.rows),
        left_out=preprocessed.left_out._asdict(),
        residual=float(solver.residual),
        noise=float(solver.noise),
        warnings=preprocessed.warnings + psf_warnings(solver, preprocessed),
        blur=round(solver.optics.psf.width * bool(solver.optics.psf), 3),
    )


def psf_warnings(solver: "Solver", preprocessed: Preprocessed) -> list[str]:
    stated, used = preprocessed.measurements.optics.psf.width, solver.optics.psf.width
    if abs(used - stated) <= _BLUR_TOLERANCE * stated:
        return []
    return [
        f"the blur was given as {stated:.2g} cells, but the picture shows {used:.2g}, which is "
        "used. Check --blur, or sensor.width_mm and panel.pitch_mm, or calibrate."
    ]
