from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.forward.blur import Blur
from firmware_py.recon.blur_width import fitted_width
from tests.recon.scenes import landscape, readings_of, solve, through_sensor

SCENE = landscape(256, 256)
TRUTH = through_sensor(SCENE, 96, 0)


def gain(width, told, noise=0.0):
    measurements = readings_of(through_sensor(SCENE, 96, width), noise=noise)
    before, after = (psnr(solve(replace(measurements, blur=b)), TRUTH) for b in (0, told))
    return after - before


@pytest.mark.parametrize("width", [1.2, 2.4, 4])
def test_the_operator_is_a_box_on_a_finer_grid(width):
    seen, out = through_sensor(SCENE, 96, width), np.empty(TRUTH.size, np.float32)
    Blur(Size(96, 96), width).forward(np.float32(TRUTH).ravel(), out)
    assert np.std(out - seen.ravel()) < 0.4 * np.std(TRUTH - seen)


@pytest.mark.parametrize(("width", "least"), [(2.4, 1.5), (4, 2.5)])
def test_undoing_the_blur_gains(width, least):
    assert gain(width, width) > least


@pytest.mark.parametrize(("told", "noise"), [(3, 0), (5, 0), (5, 12)])
def test_a_wrong_width_or_noise_is_no_worse_than_ignoring_the_blur(told, noise):
    assert gain(4, told, noise) > 0


@pytest.mark.parametrize("told", [3.2, 4, 5])
def test_the_spectrum_mends_a_wrong_width(told):
    assert fitted_width(np.float32(through_sensor(SCENE, 96, 4)), told) == pytest.approx(4, 0.06)


@given(st.integers(8, 20), st.integers(8, 20), st.floats(0.2, 8), st.sampled_from([0, 100]))
def test_an_even_scene_stays_even(width, height, blur, level):
    measurements = readings_of(np.full((height, width), float(level)), ratio=1)
    picture = solve(replace(measurements, blur=blur), "linear")
    assert picture == pytest.approx(level, abs=0.05)
