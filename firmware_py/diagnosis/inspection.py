"""Solving a source in order to diagnose it."""

from firmware_py.diagnosis.diagnose import diagnose
from firmware_py.diagnosis.records import Diagnosis
from firmware_py.inputs.source import Source
from firmware_py.recon.options import SolverOptions


def inspect_source(source: Source, options: SolverOptions) -> Diagnosis:
    """Make the picture of what `load_source` gave, and say what is wrong with it."""
    from firmware_py.recon.solver import build_solver  # Only now, because it loads Numba.

    solver = build_solver(source.preprocessed.measurements, options)
    for _ in range(solver.iterations):
        solver.iterate()
    return diagnose(source.preprocessed, solver.image.copy(), solver.optics.psf)
