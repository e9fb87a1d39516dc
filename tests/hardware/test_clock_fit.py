import numpy as np
import pytest

from firmware_py.hardware.clock_fit import ClockFit

PERIOD = 0.05


def fit_to(ticks, stalls=0.0):
    """Each tick is bracketed to 0.4 ms, but for a share that a stall leaves 20 ms wide."""
    rng = np.random.default_rng(0)
    fit = ClockFit(-1e-4, 1e-4, 1.01 * PERIOD, 0.01 * PERIOD)
    errors = []
    for tick, time in enumerate(ticks, 1):
        earliest = time - 4e-4 * rng.random()
        fit.observe(tick, earliest, earliest + (0.02 if rng.random() < stalls else 4e-4))
        errors.append((fit.time(tick) - time, fit.uncertainty(tick)))
    return fit, *np.transpose(errors)


@pytest.mark.parametrize("stalls", [0, 0.5])
def test_the_fit_is_far_better_than_a_bracket_and_knows_its_doubt(stalls):
    fit, errors, doubts = fit_to(PERIOD * np.arange(1, 400), stalls)
    assert (abs(errors) < doubts).all()
    assert np.sqrt(np.mean(errors[50:] ** 2)) < 6e-5
    assert fit.period == pytest.approx(PERIOD, rel=2e-4)


@pytest.mark.parametrize(("jump", "change"), [(0.003, 0), (0, 0.01)])
def test_the_fit_recovers_from_a_jump_in_time_or_in_rate(jump, change):
    after = np.maximum(np.arange(1, 200) - 100, 0)
    _, errors, _ = fit_to(PERIOD * (np.arange(1, 200) + change * after) + jump * (after > 0))
    assert abs(errors[110:]).max() < 3e-4


def test_a_moment_close_to_a_tick_is_in_doubt():
    fit, _, _ = fit_to(PERIOD * np.arange(1, 100))
    assert fit.last_ticks(100.5 * PERIOD, 100.6 * PERIOD) == (100, 100)
    assert fit.last_ticks(101 * PERIOD, 101 * PERIOD) == (100, 101)
