import numpy as np
import pytest

from firmware_py.preprocess.streamed.probes import ProbeFit
from firmware_py.preprocess.streamed.speed import follow_speed

TIMES = np.arange(0, 60, 2.5)


def followed(speeds, error, segments=0):
    """The first probe is exact, as the one that the response was fitted to."""
    errors = np.r_[0.003, np.full(len(TIMES) - 1, error)]
    seen = speeds * np.exp(errors * np.random.default_rng(1).standard_normal(len(TIMES)))
    rows = zip(TIMES, segments + np.zeros(len(TIMES), int), seen, errors, strict=True)
    return follow_speed([ProbeFit(t, k, 1, 0, s, e, 0, 0) for t, k, s, e in rows], TIMES)


def test_vague_probes_leave_steady_glass_steady():
    assert followed(1, 0.24) == pytest.approx(1, abs=0.01)


def test_probes_that_only_time_a_step_do_not_add_up_to_a_speed():
    """As with a sensor far slower than the glass, when the first probe mistimed the step."""
    fits = [ProbeFit(6 * k, 0, 1, 0, 0.1, 1.25, 0, 0) for k in range(1, 50)]
    speeds = follow_speed([ProbeFit(0, 0, 1, 0, 1, 0.2, 0, 0), *fits], 5 * TIMES)
    assert speeds == pytest.approx(1)


def test_glass_that_warms_is_followed():
    speeds = 1.3 - 0.3 * np.exp(-TIMES / 30)
    assert followed(speeds, 0.015) == pytest.approx(speeds, rel=0.03)


def test_the_speed_may_jump_where_a_segment_begins():
    speeds = np.where(TIMES > 30, 0.5, 1)
    assert followed(speeds, 0.03, TIMES > 30) == pytest.approx(speeds, rel=0.03)
