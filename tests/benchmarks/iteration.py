"""One `fast` iteration, beside the same in NumPy and SciPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn, idctn
from scipy.linalg import hadamard

from firmware_py.evaluation.experiments import measure
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solvers import build_solver
from firmware_py.sensing.plan import count_patterns, make_plan
from firmware_py.sim.landscape import draw_landscape
from firmware_py.size import Size
from tests.benchmarks.timing import side_by_side
from tests.kernels.references import average_patches

SIDE = 256


class ScipyFast:
    """In float32, and with no sharing between coefficients or diffusion: these favour the peer."""

    def __init__(self, measurements):
        self.rows = measurements.plan.rows
        self.readings = (measurements.values[0] / SIDE).astype(np.float32)
        self.matrix = hadamard(SIDE, np.float32) / np.float32(SIDE**0.5)
        self.projected = self.ahead = self.project(np.zeros((SIDE, SIDE), np.float32))

    def project(self, picture):
        spectrum = self.matrix @ picture @ self.matrix
        spectrum.flat[self.rows] = self.readings
        return self.matrix @ spectrum @ self.matrix

    def iterate(self, threshold=10, momentum=0.82):
        patches = sliding_window_view(np.pad(self.ahead, 7, "symmetric"), (8, 8))
        coefficients = dctn(patches, axes=(2, 3), norm="ortho")
        gains = coefficients**2
        gains /= gains + threshold**2
        coefficients *= gains
        patches = idctn(coefficients, axes=(2, 3), norm="ortho", overwrite_x=True)
        shrunk = average_patches(patches, 1 / np.einsum("yxij,yxij->yx", gains, gains))
        projected = self.project(shrunk.clip(min=0))
        self.ahead = projected + momentum * (projected - self.projected)
        self.projected = projected


def main():
    size = Size(SIDE, SIDE)
    plan = make_plan("variable", size, count_patterns(size, 0.1))
    measurements = measure(255 * draw_landscape(SIDE).mean(axis=2), plan)
    solver = build_solver(measurements, SolverOptions("fast"))
    ours, theirs = side_by_side(solver.iterate, ScipyFast(measurements).iterate, repeats=3)
    print(f"one iteration: {ours * 1e3:.2f} ms, {theirs / ours:.0f} times faster than SciPy")


if __name__ == "__main__":
    main()
