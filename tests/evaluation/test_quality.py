import math

import numpy as np
import pytest

from firmware_py.evaluation.quality import psnr, ssim


def test_an_error_of_a_tenth_of_the_peak_is_twenty_decibels():
    assert psnr(np.full((4, 4), 25.5), np.zeros((4, 4))) == pytest.approx(20)


def test_an_exact_picture_has_no_noise_at_all():
    assert psnr(np.ones((4, 4)), np.ones((4, 4))) == math.inf


@pytest.mark.parametrize(
    ("shape", "expected"), [((20, 30), 0.7377084438714), ((11, 16, 3), 0.7598247100288)]
)
def test_ssim_is_that_of_scikit_image(shape, expected):
    """With gaussian_weights=True, use_sample_covariance=False and data_range=255."""
    random = np.random.RandomState(0)
    truth = random.uniform(0, 255, shape)
    assert ssim(0.7 * truth + random.normal(0, 40, shape), truth) == pytest.approx(expected)


def test_there_is_no_ssim_without_a_whole_window():
    assert math.isnan(ssim(np.ones((10, 40)), np.ones((10, 40))))
