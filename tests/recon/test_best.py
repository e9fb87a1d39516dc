"""The solvers that group similar patches."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.recon.priors.patch_groups import PatchGroups
from firmware_py.recon.threads import Threads
from tests.recon.scenes import landscape, qualities, quality, readings_of, solve


def bricks():
    down, across = np.indices((64, 64))
    is_mortar = (down % 7 == 0) | ((across + down // 7 * 5) % 11 == 0)
    return np.where(is_mortar, 200, 60 + across).astype(np.float32)


@given(st.integers(8, 700), st.integers(8, 40), st.floats(0.001, 1), st.booleans())
def test_with_no_threshold_groups_give_the_picture_back(long, short, ratio, is_wide):
    size = Size(long, short) if is_wide else Size(short, long)
    picture = np.random.default_rng(0).random(size.cells, np.float32)
    groups, out = PatchGroups(size, ratio, Threads()), np.empty_like(picture)
    for _ in range(2):
        groups(picture, 0.0, out)
        np.testing.assert_allclose(out, picture, atol=0.02)


@pytest.mark.parametrize("patterns", ["variable", "permuted"])
def test_best_gains_on_fast_and_most_where_the_scene_repeats(patterns):
    for scene, gain in [(landscape(), 0.2), (bricks(), 3)]:
        measurements = readings_of(scene, patterns)
        assert quality(scene, measurements, "best") > quality(scene, measurements) + gain


@pytest.mark.parametrize("patterns", ["variable", "permuted", "raster"])
@pytest.mark.parametrize("noise", [5, 20, 80])
def test_under_noise_best_does_not_fall_behind_fast(patterns, noise):
    scene = landscape()
    measurements = readings_of(scene, patterns, noise=noise)
    assert quality(scene, measurements, "best") > quality(scene, measurements) - 0.1


def test_best_makes_no_texture_from_the_noise_on_a_blank_wall():
    measurements = readings_of(np.full((64, 64), 100, np.float32), noise=20)
    noisy, solved = (np.diff(solve(measurements, name)).std() for name in ("linear", "best"))
    assert solved < noisy / 10


@pytest.mark.parametrize("iterations", [1, 8, None])
def test_best_can_be_stopped_at_any_iteration(iterations):
    scene = landscape()
    measurements = readings_of(scene, noise=3)
    steps = [
        quality(scene, measurements),
        *qualities(scene, measurements, "best", iterations=iterations),
    ]
    assert np.diff(steps).min() > -0.05


def test_a_faint_colour_gains_from_the_groups_of_the_bright_ones():
    planes = [bricks(), bricks(), bricks() / 8]
    colour = readings_of(np.dstack(planes), noise=3)
    alone = solve(replace(colour, values=colour.values[2:]), "best")
    assert psnr(solve(colour, "best")[..., 2], planes[2]) > psnr(alone, planes[2]) + 0.3


def test_clustering_improves_slope():
    scene = bricks()
    measurements = readings_of(scene, "permuted")
    plain = quality(scene, measurements, "slope", accelerate=True)
    assert quality(scene, measurements, "slope", accelerate=True, cluster=True) > plain + 1


@pytest.mark.parametrize("patterns", ["permuted", "variable", "zigzag"])
@pytest.mark.parametrize("ratio", [0.01, 0.04, 0.25])
def test_damp_settles_at_a_better_picture_than_the_plain_inverse(patterns, ratio):
    scene = landscape()
    measurements = readings_of(scene, patterns, ratio)
    steps = qualities(scene, measurements, "damp", iterations=60)
    assert min(steps[45:]) > max(steps) - 0.5
    assert steps[-1] > quality(scene, measurements, "linear")
