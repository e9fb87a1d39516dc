"""From a source and its picture to a diagnosis."""

from typing import TYPE_CHECKING

from firmware_py.base.finding import Finding
from firmware_py.diagnosis.plots import plots_of
from firmware_py.diagnosis.records import Diagnosis, Figure
from firmware_py.imaging.results import psf_warnings
from firmware_py.preprocess.result import Preprocessed

if TYPE_CHECKING:
    from firmware_py.recon.solver import Solver


def diagnose(preprocessed: Preprocessed, solver: "Solver") -> Diagnosis:
    """`solver` has made the picture of `preprocessed`."""
    clipped = preprocessed.left_out.clipped
    share = clipped / (clipped + len(preprocessed.measurements.plan.rows))
    figure = Figure("patterns that clipped", 100 * share, " %", (None, 5))
    message = f"{share:.0%} of the patterns clipped."
    finding = Finding("clipped", message, "Dim the light.", round(10 * share, 1))
    return Diagnosis(
        [] if figure.is_healthy else [finding],
        [figure],
        solver.image.copy(),
        plots_of(preprocessed, solver.optics.psf),
        preprocessed.warnings + psf_warnings(solver, preprocessed),
    )
