"""The parts of the fit of the light, on series whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.preprocess.nuisance import Nuisance, Prediction, Samples
from firmware_py.preprocess.spline import Spline
from firmware_py.preprocess.streamed.flicker import fit_flicker
from firmware_py.preprocess.takes import TakeModel, Whitening
from firmware_py.preprocess.terms import Term

TIMES = np.arange(1500) * 0.0273
ONES, ONE_SEGMENT = np.ones(len(TIMES)), np.zeros(len(TIMES), np.int64)
ANY_RIPPLE = np.ones(1)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(TIMES))


def fit(levels, terms=(), segments=ONE_SEGMENT):
    """Of open frames with a noise of a thousandth."""
    nuisance = Nuisance(Samples(levels, TIMES, segments, has_closed=False), len(TIMES))
    takes = TakeModel(np.arange(len(TIMES)), 0 * ONES)
    for _ in range(6):
        nuisance.step(Prediction(ONES, takes, 0 * ONES, terms), 1e-6 * ONES)
    return nuisance


def test_drift_is_followed_and_may_jump_between_segments():
    segments, column = (TIMES > 17).astype(np.int64), noise(0.02, seed=1)
    light = 1 - 0.1 * (1 - np.exp(-TIMES / 40)) + 0.2 * segments
    found = fit(light * (1 + 0.7 * column) + noise(1e-3), [Term("a", [column])], segments)
    assert found.lamp == pytest.approx(light, abs=6e-4)
    assert found.multiples["a"] == pytest.approx([0.7], abs=0.01)


def test_a_fade_that_ends_is_followed_round_its_kink():
    light = 1 - 0.2 * np.minimum(TIMES / 25, 1)
    assert fit(light + noise(1e-3)).lamp == pytest.approx(light, abs=1.5e-3)


def test_a_term_joins_only_if_the_samples_bear_it_out_with_its_sign():
    real, idle, negative = (noise(0.01, seed) for seed in (1, 2, 3))
    terms = [Term("real", [real]), Term("idle", [idle]), Term("positive", [negative], True, True)]
    assert fit(1 + real - negative / 20 + noise(1e-3), terms).multiples.keys() == {"real"}


def test_an_outlier_gets_a_small_weight_and_leaves_the_lamp_alone():
    levels = 1 + noise(1e-3)
    levels[700] = 0.7
    found = fit(levels)
    assert np.flatnonzero(found.weights < 0.1).tolist() == [700]
    assert found.lamp == pytest.approx(ONES, abs=5e-4)


@given(
    st.integers(1, 40), st.integers(1, 3), st.sampled_from([0.7, 3.0, np.inf]), st.integers(0, 9)
)
def test_the_spline_solves_its_normal_equations(count, parts, spacing, seed):
    random, times = np.random.default_rng(seed), np.arange(count, dtype=float)
    spline = Spline(times, np.arange(count) * parts // count, spacing)
    spline.weigh(weights := random.uniform(1e3, 1e6, count))
    knots = spline.solve(weights * (series := random.random(count)))
    basis, prior = (
        np.array([*map(f, np.eye(len(knots)))]) for f in (spline.at_samples, spline.penalty)
    )
    normal = basis * weights @ basis.T + prior @ prior.T
    assert normal @ knots == pytest.approx(basis @ (weights * series), abs=1e-3)
    errors = spline.errors(np.zeros(len(knots)))
    assert errors == pytest.approx(spline.at_samples(np.linalg.inv(normal).diagonal()), rel=1e-4)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=12), st.integers(0, 9))
def test_whitening_inverts_the_covariance_of_noise_and_values(numbers, seed):
    slopes, variances = np.random.default_rng(seed).uniform(0.1, 1, (2, len(numbers)))
    own = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    covariance = np.diag(variances) + 5 * np.outer(slopes, slopes) * (own[:, None] == own)
    whiten = Whitening(TakeModel(np.array(numbers), slopes), variances, np.full(len(own), 5.0))
    matrix = np.transpose([*map(whiten, np.eye(len(own)))])
    assert matrix @ covariance @ matrix.T == pytest.approx(np.eye(len(own)), abs=1e-9)


@pytest.mark.parametrize("hertz", [99.93, 120.11])
def test_flicker_is_found_at_either_mains(hertz):
    windows = 0.0135 * ONES
    ripple = 30 * np.sinc(hertz * windows) * np.sin(2 * np.pi * hertz * TIMES + 1)
    found = fit_flicker(TIMES, windows, ripple + noise(1), 1000 * ONES, ONES, ANY_RIPPLE)
    assert np.std(found - ripple) < 0.15 * np.std(ripple)


def test_noise_is_not_taken_for_flicker():
    assert np.std(fit_flicker(TIMES, 0.0135 * ONES, noise(1), 1000 * ONES, ONES, ANY_RIPPLE)) < 0.1
