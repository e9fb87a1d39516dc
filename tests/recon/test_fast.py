from dataclasses import replace

import numpy as np
import pytest

from firmware_py.evaluation.experiments import measure
from firmware_py.evaluation.quality import psnr
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import build_solver
from firmware_py.worker.process import checkpoints
from tests.recon.scenes import first, landscape, qualities, quality, readings_of, solve

PATTERNS = ["variable", "permuted", "zigzag", "raster"]


@pytest.mark.parametrize("patterns", PATTERNS)
@pytest.mark.parametrize("size", [(64, 64), (100, 75), (20, 12)])
def test_beats_the_plain_inverse(size, patterns):
    scene = landscape(*size)
    measurements = readings_of(scene, patterns, 0.6)
    assert quality(scene, measurements) > quality(scene, measurements, "linear")


@pytest.mark.parametrize("patterns", PATTERNS)
def test_does_not_run_away_in_a_picture_of_one_patch(patterns):
    scene = landscape(8, 8)
    measurements = readings_of(scene, patterns, 0.6)
    assert quality(scene, measurements) > quality(scene, measurements, "linear") - 0.3


def test_beats_the_papers_algorithm():
    scene = landscape()
    measurements = readings_of(scene, "permuted")
    assert quality(scene, measurements) > quality(scene, measurements, "slope", accelerate=True) + 1


def test_fills_a_partial_raster_nearly_as_well_as_a_far_longer_run():
    scene = landscape()
    measurements = readings_of(scene, "raster", 0.1)
    assert quality(scene, measurements) > quality(scene, measurements, iterations=300) - 0.7


@pytest.mark.parametrize("noise", [0, 10])
@pytest.mark.parametrize("ratio", [0.04, 0.25, 0.6])
def test_no_iteration_spoils_the_picture(ratio, noise):
    scene = landscape()
    assert np.diff(qualities(scene, readings_of(scene, "variable", ratio, noise))).min() > -0.3


def test_removes_noise_from_a_complete_set():
    scene = landscape()
    measurements = readings_of(scene, ratio=1, noise=10)
    assert quality(scene, measurements) > quality(scene, measurements, "linear") + 4


@pytest.mark.parametrize(
    ("patterns", "noise"), [("variable", 0), ("variable", 8), ("permuted", 0), ("raster", 0)]
)
def test_a_chain_of_previews_climbs_to_the_picture_of_a_start_from_nothing(patterns, noise):
    scene = landscape()
    measurements = readings_of(scene, patterns, noise=noise)
    preview, climb = None, []
    for count in checkpoints(len(measurements.plan.rows)):
        preview = solve(first(measurements, count), start=preview, iterations=8)
        climb.append(psnr(preview, scene))
    fresh = quality(scene, measurements)
    assert climb[-1] > fresh - 2
    climb += qualities(scene, measurements, start=preview)
    assert np.diff(climb).min() > -0.3
    assert climb[-1] > fresh - 0.1


@pytest.mark.parametrize(
    ("patterns", "ratio"), [("variable", 0.25), ("variable", 1), ("permuted", 0.4), ("raster", 0.5)]
)
def test_unknown_noise_is_handled_nearly_as_well_as_known_noise(patterns, ratio):
    scene = landscape()
    known = readings_of(scene, patterns, ratio, noise=12)
    estimated = quality(scene, replace(known, noise=None))
    assert estimated > quality(scene, known) - 0.5
    assert estimated > quality(scene, replace(known, noise=0.0)) + 1


@pytest.mark.parametrize("patterns", PATTERNS)
@pytest.mark.parametrize("ratio", [0.1, 0.5])
def test_exact_readings_lose_little_by_not_saying_so(patterns, ratio):
    scene = landscape()
    known = readings_of(scene, patterns, ratio)
    assert quality(scene, replace(known, noise=None)) > quality(scene, known) - 0.2


def test_a_scene_of_pure_texture_is_not_taken_for_noise():
    scene = np.random.default_rng(0).uniform(0, 255, (32, 32)).astype(np.float32)
    unknown = replace(readings_of(scene, ratio=1), noise=None)
    np.testing.assert_allclose(solve(unknown), scene, atol=0.01)


def test_a_short_run_comes_near_a_full_one():
    scene = landscape(128, 128)
    measurements = readings_of(scene, ratio=0.1)
    assert quality(scene, measurements, iterations=4) > quality(scene, measurements) - 3.5


def test_a_short_run_on_scrambled_patterns_comes_near_a_full_one():
    scene = landscape(128, 128)
    measurements = readings_of(scene, "permuted", 0.1)
    assert quality(scene, measurements, iterations=10) > quality(scene, measurements) - 3


@pytest.mark.parametrize("ratio", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("scrambled", [True, False])
def test_no_short_run_diverges_even_if_it_is_stepped_past_its_end(ratio, scrambled):
    scene = landscape()
    plan = readings_of(scene, "permuted", ratio).plan
    if not scrambled:  # Random rows, some of them coarse, as other people's tables have.
        plan = replace(plan, permutation=np.arange(scene.size))
    measurements = measure(scene, plan)
    plain = quality(scene, measurements, "linear")
    for iterations in (1, 2, 3, 5, 8, 13, 21, 39):
        solver = build_solver(measurements, SolverOptions("fast", iterations))
        for count in (iterations, 30):
            for _ in range(count):
                solver.iterate()
            assert psnr(solver.image, scene) > plain - 0.5
