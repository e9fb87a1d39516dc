"""What holds for every solver."""

import tracemalloc
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from firmware_py.base.errors import InputError
from firmware_py.evaluation.experiments import measure
from firmware_py.forward.operator import LinearOperator
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.solver import Solver
from tests.recon.scenes import first, landscape, pictures, readings_of, solve

every_solver = pytest.mark.parametrize("name", SOLVERS)


def solved(measurements, name):
    solver = Solver(measurements, SolverOptions(name))
    for _ in range(solver.iterations):
        solver.iterate()
    return solver


def awkward_scenes(width, height):
    star = np.zeros((height, width), np.float32)
    star[3, 5] = 255
    speckle = 255 * np.random.default_rng(0).random(star.shape, np.float32)
    return [np.zeros_like(star), np.full_like(star, 100), star, speckle, landscape(width, height)]


@every_solver
@pytest.mark.parametrize("patterns", ["variable", "permuted", "zigzag", "raster"])
@pytest.mark.parametrize("size", [(8, 8), (20, 12), (33, 27)])
@pytest.mark.slow
def test_awkward_scenes_and_counts_give_finite_results(name, patterns, size):
    for scene in awkward_scenes(*size):
        complete = readings_of(scene, patterns, 1)
        for count in (1, 2, scene.size // 3, scene.size):
            for noise in (None, 0.0, 5.0):
                measurements = replace(first(complete, count), noise=noise)
                solver = Solver(measurements, SolverOptions(name, iterations=4))
                for _ in range(solver.iterations):
                    solver.iterate()
                assert solver.image.shape == scene.shape
                assert np.isfinite([*solver.image.flat, solver.residual, solver.noise]).all()


@pytest.mark.parametrize("name", ["best", "fast", "linear"])
@pytest.mark.parametrize("noise", [0.0, None])
@pytest.mark.parametrize("size", [(64, 64), (20, 12)])
def test_a_complete_exact_set_gives_the_scene(name, noise, size):
    for scene in awkward_scenes(*size):
        measurements = replace(readings_of(scene, ratio=1), noise=noise)
        np.testing.assert_allclose(solve(measurements, name), scene, atol=0.05)


@every_solver
@pytest.mark.parametrize("unit", [1e-9, 1e7])
@pytest.mark.parametrize("noise_is_known", [True, False])
def test_the_unit_of_the_readings_does_not_matter(name, unit, noise_is_known):
    counts = readings_of(landscape(32, 32), noise=8)
    volts = replace(counts, values=counts.values * unit, noise=counts.noise * unit)
    if not noise_is_known:
        counts, volts = replace(counts, noise=None), replace(volts, noise=None)
    np.testing.assert_allclose(solve(volts, name) / unit, solve(counts, name), atol=0.05)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "best"])
def test_each_colour_is_solved_as_it_would_be_alone(name):
    grey = landscape(32, 16)
    planes = [grey, grey[::-1] / 2, 255 - grey]
    alone = [solve(readings_of(plane), name, iterations=5) for plane in planes]
    together = solve(readings_of(np.dstack(planes)), name, iterations=5)
    np.testing.assert_allclose(together, np.dstack(alone), atol=0.1)


@every_solver
def test_the_picture_is_the_same_for_any_number_of_threads(name):
    measurements = readings_of(landscape(190, 200), noise=5)
    alone, shared = (solve(measurements, name, iterations=3, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(alone, shared)


@every_solver
def test_runs_exactly_the_iterations_asked_for(name):
    assert len(list(pictures(readings_of(landscape(8, 8)), name, iterations=7))) == 7


@every_solver
def test_the_residual_is_the_pictures_misfit(name):
    measurements = readings_of(landscape(), noise=10)
    solver = solved(measurements, name)
    misfit = measure(solver.image, measurements.plan).values - measurements.values
    expected = np.linalg.norm(misfit) / np.linalg.norm(measurements.values)
    assert solver.residual == pytest.approx(expected, rel=0.01, abs=1e-6)


@every_solver
def test_the_noise_estimate_is_of_the_order_of_heavy_noise(name):
    measurements = readings_of(landscape(), noise=20)
    assert 0.3 < solved(measurements, name).noise / measurements.noise < 3


@pytest.fixture
def numba_allocations():
    was_enabled = _nrt_python.memsys_stats_enabled()
    _nrt_python.memsys_enable_stats()
    yield lambda: rtsys.get_allocation_stats().alloc
    if not was_enabled:
        _nrt_python.memsys_disable_stats()


@every_solver
@pytest.mark.parametrize("noise", [0.0, None])
def test_building_solves_nothing(name, noise):
    measurements = replace(readings_of(landscape(33, 27)), noise=noise)
    operator = measurements.plan.operator()
    operator.adjoint = Mock(wraps=operator.adjoint)
    solver = Solver(measurements, SolverOptions(name), operator=operator)
    operator.adjoint.assert_not_called()
    solver.iterate()
    operator.adjoint.assert_called()


class Matrix(LinearOperator):
    def __init__(self, size, matrix):
        self.size, self.count, self._matrix = size, len(matrix), matrix

    def forward(self, picture, out):
        out[:] = self._matrix @ picture

    def adjoint(self, values, out):
        out[:] = values @ self._matrix


@every_solver
@pytest.mark.parametrize("noise", [0.0, None])
def test_takes_an_operator_that_is_neither_hadamard_nor_orthonormal(name, noise):
    scene = landscape(24, 24)
    measurements = readings_of(scene, ratio=0.5)
    matrix = np.random.default_rng(0).standard_normal((288, scene.size)) / 24
    matrix[2:] += 0.3 * matrix[1:-1]
    matrix[0] = 1 / 24
    measurements = replace(measurements, values=(matrix @ scene.ravel())[None], noise=noise)
    solver = Solver(
        measurements, SolverOptions(name), operator=Matrix(measurements.plan.size, matrix)
    )
    for _ in range(solver.iterations):
        solver.iterate()
    assert np.std(solver.image - scene) < (0.8 if name == "linear" else 0.5) * scene.std()


@every_solver
@pytest.mark.parametrize("size", [(256, 256), (302, 217)])
def test_iterations_allocate_nothing_that_grows_with_the_picture(name, size, numba_allocations):
    measurements = readings_of(landscape(*size), ratio=0.2)
    solve(measurements, name, iterations=1)  # Loads the kernels.
    solver = Solver(measurements, SolverOptions(name, iterations=3))
    before, freed = numba_allocations(), []
    tracemalloc.start()
    try:
        for _ in range(solver.iterations):
            tracemalloc.reset_peak()
            solver.iterate()
            _ = solver.image, solver.residual, solver.noise
            held, peak = tracemalloc.get_traced_memory()
            freed.append(peak - held)
        # Of what is held only arrays count, since Python's cache of attribute names fills too.
        only_arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        kept = tracemalloc.take_snapshot().filter_traces([only_arrays]).traces
    finally:
        tracemalloc.stop()
    assert numba_allocations() == before
    # The smallest array that grows has four bytes for each reading.
    assert max(freed) + sum(trace.size for trace in kept) < 2 * measurements.values.size


def test_estimating_the_noise_allocates_nothing_that_grows_with_the_picture():
    measurements = replace(readings_of(landscape(512, 512), ratio=0.4), noise=None)
    solve(replace(readings_of(landscape()), noise=None), iterations=1)  # Loads the kernels.
    solver = Solver(measurements, SolverOptions("fast"))
    tracemalloc.start()
    try:
        solver.iterate()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2 * measurements.values.size


def test_refuses_to_solve_no_readings():
    with pytest.raises(InputError, match="no readings"):
        solve(first(readings_of(landscape(8, 8)), 0))


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_refuses_readings_beyond_the_range_of_a_picture(unit):
    measurements = readings_of(landscape(8, 8))
    with pytest.raises(InputError, match="rescale"):
        solve(replace(measurements, values=measurements.values * unit))


def test_refuses_a_start_of_another_shape():
    with pytest.raises(ValueError, match="starting picture"):
        solve(readings_of(landscape(16, 8)), start=landscape(8, 16))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "quick"}, "no solver 'quick'"),
        ({"prior": "bm3d"}, "no prior 'bm3d'"),
        ({"name": "slope", "cluster": True, "prior": "wavelets"}, "only one"),
        ({"iterations": 0}, "--iterations is 0"),
        ({"name": "slope", "step": 2.5}, "--step is 2.5"),
        ({"name": "slope", "step": float("nan")}, "--step is nan"),
        ({"name": "fast", "step": 1.0}, "--step does not apply"),
        ({"name": "best", "cluster": True}, "--cluster does not apply"),
        ({"name": "linear", "accelerate": True}, "--accelerate does not apply"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        SolverOptions(**options)
