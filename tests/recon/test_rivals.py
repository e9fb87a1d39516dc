"""`tv` and `gap-wavelet`."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.recon.priors.wavelets import Wavelets
from firmware_py.recon.threads import Threads
from tests.recon.scenes import first, landscape, qualities, quality, readings_of, solve

both = pytest.mark.parametrize("name", ["tv", "gap-wavelet"])
sizes = pytest.mark.parametrize("size", [(64, 64), (51, 37)])


def variation(picture):
    down = np.diff(picture, axis=0, append=picture[-1:])
    across = np.diff(picture, axis=1, append=picture[:, -1:])
    return np.hypot(down, across).sum()


@sizes
def test_tv_gives_back_a_scene_of_flat_blocks(size):
    scene = np.zeros(size[::-1], np.float32)
    scene[5:20, 9:30], scene[15:33, 22:45] = 200, 90
    assert quality(scene, readings_of(scene, "permuted", 0.2), "tv", iterations=200) > 60


def test_tv_varies_less_than_other_pictures_that_fit_and_has_no_negative_light():
    scene = np.maximum(landscape() - 120, 0)
    measurements = readings_of(scene, "permuted", 0.2)
    picture = solve(measurements, "tv", iterations=300)
    assert picture.min() == 0
    refit = readings_of(picture, "permuted", 0.2).values
    np.testing.assert_allclose(refit, measurements.values, atol=1e-4 * refit.max())
    # The problem is convex, so even a small step towards another such picture must cost.
    assert variation(picture) < variation(0.95 * picture + 0.05 * scene)


def test_gap_wavelet_is_accelerated_gap_with_the_matrix_written_out():
    measurements = readings_of(landscape(32, 16), "permuted", 0.25)
    plan, readings = measurements.plan, measurements.values[0]
    matrix = np.array([2.0 * plan.pattern(row).ravel() - 1 for row in plan.rows])
    inverse, shrinkage = (
        np.linalg.pinv(matrix),
        Wavelets(plan.size, 0.25, Threads(), len(readings) // 2),
    )
    shrunk, target, steps = np.zeros(plan.size.cells, np.float32), 0, []
    for _ in range(10):
        target = target + readings - matrix @ shrunk
        rough = shrunk + inverse @ (target - matrix @ shrunk)
        shrinkage(rough, 0.0, shrunk)
        steps.append(shrunk + inverse @ (readings - matrix @ shrunk))
    expected = np.average(steps, axis=0, weights=range(1, 11))
    actual = solve(measurements, "gap-wavelet", iterations=10)
    np.testing.assert_allclose(actual.ravel(), expected, atol=0.05)


@pytest.mark.parametrize("size", [Size(8, 8), Size(33, 27), Size(9, 70)])
def test_shrinkage_leaves_as_many_details_as_asked(size):
    keep_19, keep_20 = (Wavelets(size, 1, Threads(), kept) for kept in (19, 20))
    picture = np.random.default_rng(0).random(size.cells, np.float32)
    shrunk, again = np.empty((2, size.cells), np.float32)
    threshold = keep_20(picture, 0.0, shrunk)
    assert keep_19(shrunk, 0.0, again) > 1e-4 * threshold
    assert keep_20(shrunk, 0.0, again) < 1e-4 * threshold
    np.testing.assert_allclose(again, shrunk, atol=1e-4)


@both
@sizes
@pytest.mark.parametrize("patterns", ["variable", "permuted", "zigzag", "raster"])
def test_beats_the_plain_inverse_and_takes_no_harm_from_more_iterations(name, size, patterns):
    scene = landscape(*size)
    measurements = readings_of(scene, patterns, 0.2)
    usual = quality(scene, measurements, name)
    assert usual > quality(scene, measurements, "linear")
    assert quality(scene, measurements, name, iterations=400) > usual - 0.1


@both
@sizes
@pytest.mark.parametrize("is_known", [True, False])
def test_noise_is_smoothed_away(name, size, is_known):
    scene = landscape(*size)
    noisy = readings_of(scene, ratio=1, noise=15)
    smoothed = quality(scene, noisy if is_known else replace(noisy, noise=None), name)
    assert smoothed > quality(scene, replace(noisy, noise=0.0), name) + 3


@both
@pytest.mark.parametrize("noise", [None, 0.0, 50.0])
@pytest.mark.parametrize("count", [1, 400, 33 * 27])
def test_readings_of_pure_noise_give_a_finite_picture(name, noise, count):
    dark = readings_of(np.zeros((27, 33), np.float32), "permuted", 1, noise=2)
    assert np.isfinite(solve(replace(first(dark, count), noise=noise), name)).all()


@both
def test_a_warm_start_is_improved_on_within_a_few_iterations(name):
    scene = landscape()
    measurements = readings_of(scene, "permuted", 0.2)
    start = solve(first(measurements, 600), name)
    warm = qualities(scene, measurements, name, start, iterations=5)[-1]
    assert warm > psnr(start, scene)
    assert warm > quality(scene, measurements, name, iterations=5) + 1
