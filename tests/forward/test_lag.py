import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.forward.lag import Lag
from firmware_py.patterns.plan import make_plan

PLAN = make_plan("variable", Size(12, 8), 20)
HALVES = np.repeat(np.eye(2, dtype=np.float32), 48, axis=1)


def test_a_sample_sees_the_pattern_that_each_part_of_the_glass_shows():
    # The top half shows pattern 7 already, and the bottom half is still a quarter pattern 3.
    weights = np.array([[[0, 1]], [[0.25, 0.75]]], np.float32)
    lag = Lag(PLAN.operator(), HALVES, np.array([[3, 7]], np.uint32), weights)
    old, new = (2.0 * PLAN.pattern(PLAN.rows[k]) - 1 for k in (3, 7))
    glass = np.r_[new[:4], 0.25 * old[4:] + 0.75 * new[4:]]
    picture, sample = np.random.default_rng(0).random(96, np.float32), np.ones(1, np.float32)
    lag.forward(picture, sample)
    assert sample[0] * lag.gain == pytest.approx(glass.ravel() @ picture, abs=1e-4)


@pytest.mark.parametrize(("term", "places"), [(20, 2), (19, 3)])
def test_terms_that_the_kernels_would_read_out_of_bounds_are_refused(term, places):
    terms, weights = np.array([[term]], np.uint32), np.ones((places, 1, 1), np.float32)
    with pytest.raises(ValueError, match="do not fit"):
        Lag(PLAN.operator(), HALVES, terms, weights)
