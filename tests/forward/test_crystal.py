import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.forward.crystal import Curve, Response

curves = st.builds(Curve, st.floats(0.003, 0.1), st.floats(0, 0.03))
responses = st.builds(
    Response, st.floats(0, 0.02), curves, curves, st.floats(0, 0.3), st.floats(0.01, 0.3)
)
histories = st.lists(st.integers(0, 1), min_size=2, max_size=6)
WINDOW = 0.03


def mean_openness(response, drives, switches, speed=1.0):
    switches, window = np.array(switches)[:, None], np.array([WINDOW])
    return response.mean_openness(list(np.array(drives)), switches, window, np.array([speed]))[0]


def followed(response, drives, switches, speed):
    """The same by bisection on the curves' formula, and a sum over small steps of time."""
    times = (np.arange(3000) + 0.5) / 3000 * WINDOW * speed
    starts = (np.array(switches) + response.delay) * speed
    path, openness = np.full(len(times), float(drives[0])), float(drives[0])
    slow_path, slow = path.copy(), openness
    for drive, start, end in zip(drives[1:], starts, [*starts[1:], 1e3], strict=True):
        curve, age = response.rise if drive else response.fall, 0.0
        for stride in 16 * 0.5 ** np.arange(30):
            age += stride * (curve.remaining(age + stride) >= abs(drive - openness))
        path[times >= start] = abs(drive - curve.remaining(age + times[times >= start] - start))
        openness = abs(drive - curve.remaining(age + end - start))
        ages = times[times >= start] - start
        slow_path[times >= start] = drive + (slow - drive) * np.exp(-ages / response.tail_constant)
        slow = drive + (slow - drive) * math.exp((start - end) / response.tail_constant)
    return (1 - response.tail) * path.mean() + response.tail * slow_path.mean()


@given(responses, histories, st.floats(0.005, 0.05), st.floats(-0.06, 0.04), st.floats(0.7, 1.4))
def test_a_cell_follows_its_curves_through_any_history(response, drives, beat, last, speed):
    switches = last - beat * np.arange(len(drives) - 1)[::-1]
    expected = followed(response, drives, switches, speed)
    assert mean_openness(response, drives, switches, speed) == pytest.approx(expected, abs=2e-3)


def test_a_plain_exponential_has_its_closed_form():
    response = Response(0.01, fall=Curve(0.01, 0), rise=Curve(0.02, 0))
    risen, fallen = (mean_openness(response, drives, [-0.01]) for drives in ([0, 1], [1, 0]))
    assert risen == pytest.approx(1 - (1 - math.exp(-1.5)) / 1.5, abs=1e-3)
    assert fallen == pytest.approx((1 - math.exp(-3)) / 3, abs=1e-3)
    assert response.seconds_to(0.1) == pytest.approx(0.01 + 0.02 * math.log(10), rel=1e-3)


@given(responses, st.floats(0.002, 0.9))
def test_the_time_to_a_share_is_where_the_slower_step_has_it(response, share):
    age, tail = response.seconds_to(share) - response.delay, response.tail
    quick = max(response.rise.remaining(age), response.fall.remaining(age))
    left = (1 - tail) * quick + tail * math.exp(-age / response.tail_constant)
    assert left == pytest.approx(share, rel=0.02)


def test_one_call_follows_every_history_as_a_call_for_each_would():
    response = Response(0.004, Curve(0.01, 0.005), Curve(0.015, 0.01), 0.1)
    drives = [np.arange(2).reshape(2, *(1,) * (3 - age)) for age in range(3)]
    switches = np.array([[-0.02], [0.005]])
    together = response.mean_openness(drives, switches, np.array([WINDOW]), np.ones(1))
    for history in np.ndindex(2, 2, 2):
        assert together[history] == pytest.approx(mean_openness(response, history, switches[:, 0]))
