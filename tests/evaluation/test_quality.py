import math

import numpy as np
import pytest

from firmware_py.evaluation.quality import psnr


def test_an_error_of_a_tenth_of_the_peak_is_twenty_decibels():
    assert psnr(np.full((4, 4), 25.5), np.zeros((4, 4))) == pytest.approx(20)


def test_an_exact_picture_has_no_noise_at_all():
    assert psnr(np.ones((4, 4)), np.ones((4, 4))) == math.inf
