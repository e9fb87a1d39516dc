from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.imaging.loop import preprocess
from firmware_py.patterns.plan import make_plan
from firmware_py.patterns.registry import HADAMARD_SETS
from firmware_py.preprocess.readings import NoReadingsError, Readings
from firmware_py.preprocess.result import LeftOut
from tests.recon.scenes import landscape

SIZE = Size(32, 32)
DOWN, ACROSS = np.indices(SIZE.shape)
SCENE = 1 + ACROSS / 8 + 9 * (np.hypot(DOWN - 18, ACROSS - 13) < 7)
TOTAL = SCENE.sum()


def take(scene=SCENE, name="variable", *, references=False, pairs=False, light=None, **rig):
    """400 patterns on a rig with gain, leak, dark count and noise."""
    gain, leak, dark = rig.get("gain", 1), rig.get("leak", 0), rig.get("dark", 0)
    plan = make_plan(name, SIZE, 400)
    if references:
        plan = replace(plan, rows=np.r_[np.insert(plan.rows, range(16, 400, 15), 0), 0])
    lit = np.array([scene[plan.pattern(row)].sum() for row in plan.rows])
    lamp = light(np.linspace(0, 1, len(lit))) if light else 1
    noise = np.random.default_rng(1).normal(0, rig.get("noise", 0), (2, len(lit)))
    sides = np.array([lit, scene.sum() - lit])
    levels, complements = dark + lamp * (leak * scene.sum() + (gain - leak) * sides) + noise
    if not pairs:
        complements[(plan.rows != 0) | (not references)] = np.nan
    return Readings.evenly_timed(plan, levels[None], complements[None])


def errors(result, scene=SCENE):
    """Of each value, as a share of the total light."""
    plan, values = result.measurements.plan, result.measurements.values[0]
    exact = np.array([np.where(plan.pattern(row), scene, -scene).sum() for row in plan.rows])
    return abs(values / values[0] - exact / scene.sum())


@given(
    st.sampled_from(HADAMARD_SETS),
    st.booleans(),
    st.floats(1e-6, 1e6),
    st.floats(0, 0.5),
    st.floats(0, 0.2),
)
def test_gain_leak_and_dark_count_are_taken_out(name, pairs, gain, leak, dark):
    rig = {"gain": gain, "leak": leak * gain, "dark": dark * gain * TOTAL}
    result = preprocess(take(name=name, references=not pairs, pairs=pairs, **rig))
    assert errors(result).max() < 1e-9
    assert result.measurements.values[0, 0] == pytest.approx(gain * (1 - leak) * TOTAL)
    assert result.warnings == []


@pytest.mark.parametrize("name", HADAMARD_SETS)
@pytest.mark.parametrize(
    "scene",
    [
        (ACROSS // 2 % 2) * 1.0,
        (ACROSS + DOWN) % 2 * 1.0,
        (ACROSS // 2 % 2) * 3 + SCENE / 4,
        ((DOWN == 0) & (ACROSS == 0)) * 1.0,
        ((DOWN == 9) & (ACROSS % 19 == 3)) * 1.0,
        np.ones(SIZE.shape),
    ],
    ids=["stripes", "chequers", "fence", "corner star", "two stars", "flat"],
)
def test_exact_readings_of_a_strange_scene_are_left_as_they_are(scene, name):
    result = preprocess(take(scene, name))
    assert result.left_out == (0, 0, 0)
    assert errors(result, scene).max() < 1e-9


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("light", [lambda t: 1 - t / 5, lambda t: 0.9 + np.exp(-8 * t) / 10])
def test_drift_is_corrected(light, pairs):
    result = preprocess(take(references=not pairs, pairs=pairs, light=light, leak=0.05))
    assert result.left_out == (0, 0, 0)
    assert errors(result).max() < 2.5e-3


def test_drift_in_a_bare_list_is_found_from_the_patterns_alone():
    result = preprocess(take(name="permuted", light=lambda t: 1 - t**2 / 5))
    assert np.median(errors(result)) < 5e-3
    assert result.warnings[0].startswith("the light drifted")


CURVES = {
    "power": lambda light: light**0.6,
    "tanh": lambda light: np.tanh(1.1 * light),
    "hyperbola": lambda light: light / (1 + 0.5 * light),
    "knee": lambda light: np.minimum(light, 0.5 + 0.35 * light),
    "exponential": lambda light: -np.expm1(-light),
}


@pytest.mark.parametrize("name", ["variable", "zigzag"])
@pytest.mark.parametrize("curve", CURVES)
def test_pairs_straighten_a_concave_detector(curve, name):
    linear = take(name=name, pairs=True, light=lambda t: 1 - t / 20)
    noise = np.random.default_rng(0).normal(0, 1e-4, (2, 1, 400))
    levels, complements = (
        CURVES[curve](np.array([linear.levels, linear.complements]) / TOTAL) + noise
    )
    result = preprocess(replace(linear, levels=levels, complements=complements))
    true = (linear.levels - linear.complements)[0, 1:] / TOTAL
    assert np.linalg.norm(errors(result)) < 0.08 * np.linalg.norm(true)
    assert result.warnings[0].startswith("the detector's curve")


def test_a_row_that_was_taken_twice_has_twice_the_weight():
    readings = take(references=True, noise=1)
    twice = readings.only(np.r_[:100, 99 : len(readings.times)])
    result = preprocess(replace(twice, times=np.arange(len(twice.times)) * 1.0)).measurements
    (weight,) = result.weights[result.plan.rows == readings.plan.rows[99]]
    assert weight == pytest.approx(2 * np.median(result.weights), rel=0.15)


def test_a_dark_count_does_not_fade_with_the_light():
    rig = {"leak": 0.05, "dark": TOTAL / 10}
    assert errors(preprocess(take(references=True, light=lambda t: 1 - t / 3, **rig))).max() < 1e-6


def test_any_row_that_repeats_serves_as_a_reference():
    plan = make_plan("variable", SIZE, 200)
    plan = replace(plan, rows=np.r_[np.insert(plan.rows, range(1, 200, 10), 777), 777])
    levels = np.array([SCENE[plan.pattern(row)].sum() for row in plan.rows])
    levels *= np.linspace(1, 0.8, len(levels))
    assert errors(preprocess(Readings.evenly_timed(plan, levels[None]))).max() < 1e-5


def test_a_step_between_two_references_spoils_only_the_readings_beside_it():
    readings = take(references=True, light=lambda t: np.where(t < 0.5, 1, 1.1), noise=1)
    result = preprocess(readings)
    weights = result.measurements.weights
    assert np.sum(weights < 0.1) + result.left_out.outlying <= 15
    assert (errors(result) * np.sqrt(weights)).max() < 3e-3


def test_a_spoiled_reference_costs_no_pattern():
    readings = take(references=True, noise=1)
    readings.levels[0, np.flatnonzero(readings.plan.rows == 0)[9]] *= 0.7
    result = preprocess(readings)
    assert result.left_out == (0, 0, 0)
    assert errors(result).max() < 3e-3


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("name", HADAMARD_SETS)
def test_lost_clipped_and_outlying_readings_are_left_out_and_counted(name, pairs):
    readings = take(name=name, pairs=pairs, noise=1)
    readings.levels[0, [50, 60, 70]] = np.nan
    readings.clipped[[80, 90]] = True
    readings.levels[0, 300] = 0
    readings.levels[0, 350] *= 3
    result = preprocess(readings)
    assert result.left_out == LeftOut(lost=3, clipped=2, outlying=2)
    assert errors(result).max() < 3e-3
    assert result.warnings == [
        "7 of 400 readings are missing or left out: 3 lost, 2 clipped, 2 outlying."
    ]


@pytest.mark.parametrize("name", ["variable", "zigzag"])
@pytest.mark.parametrize("size", [Size(40, 24), Size(48, 36), Size(48, 48), Size(96, 64)], ids=str)
def test_only_wild_readings_are_outlying_where_patterns_are_not_half_open(name, size):
    scene = landscape(*size).astype(float)
    plan = make_plan(name, size, size.cells // 5)
    levels = np.array([[scene[plan.pattern(row)].sum() for row in plan.rows]])
    assert preprocess(Readings.evenly_timed(plan, levels)).left_out == (0, 0, 0)
    levels[0, 150] = 0
    kept = preprocess(Readings.evenly_timed(plan, levels)).measurements.plan.rows
    assert kept.tolist() == np.delete(plan.rows, 150).tolist()


@pytest.mark.parametrize(("pairs", "expected"), [(False, 2), (True, 2**0.5)])
def test_noise_is_measured(pairs, expected):
    readings = take(name="permuted", references=not pairs, pairs=pairs, noise=1)
    assert preprocess(readings).measurements.noise == pytest.approx(expected, rel=0.35)


def test_noise_is_unknown_where_nothing_repeats():
    assert preprocess(take(noise=1)).measurements.noise is None


def test_without_row_0_the_total_is_estimated_with_a_warning():
    readings = take()
    readings.levels[0, 0] = np.nan
    result = preprocess(readings)
    assert result.measurements.values[0, 0] == pytest.approx(TOTAL, rel=0.01)
    assert "total light is estimated" in result.warnings[0]


def test_an_unmeasured_leak_does_not_become_a_spike_in_the_corner():
    result = preprocess(take(dark=TOTAL / 20))
    assert np.median(errors(result)) < 1e-3
    assert "offset" in result.warnings[0]


def test_takes_of_one_row_are_averaged_unless_one_is_wild():
    once = take(noise=0)
    plan = replace(once.plan, rows=once.plan.rows.repeat(2))
    levels = once.levels.repeat(2, axis=1) + np.tile([1, -1], 400)
    levels[0, 200:202] = 0, once.levels[0, 100]
    assert errors(preprocess(Readings.evenly_timed(plan, levels))).max() < 1e-5


def test_a_line_that_is_lost_in_one_colour_is_left_out_of_all():
    grey = take()
    levels = grey.levels * [[1], [2], [3]]
    levels[1, 40] = np.nan
    measurements = preprocess(Readings.evenly_timed(grey.plan, levels)).measurements
    assert measurements.values.shape == (3, 399)
    assert measurements.values[:, 0] == pytest.approx(TOTAL * np.array([1, 2, 3]))


def test_first_counts_patterns_and_not_references():
    assert len(set(take(references=True).first(100).plan.rows)) == 100


@given(
    st.lists(
        st.tuples(st.integers(0, 40), *[st.sampled_from([np.nan, 0, -1, 1, 2, 1e9])] * 2),
        min_size=1,
        max_size=90,
    ),
    st.booleans(),
)
def test_any_numbers_give_finite_measurements_or_a_clear_refusal(lines, pairs):
    rows, levels, complements = np.array(lines, float).T
    plan = replace(make_plan("zigzag", Size(8, 8), 1), rows=rows.astype(np.int64))
    try:
        result = preprocess(
            Readings.evenly_timed(plan, levels[None], complements[None] if pairs else None)
        )
    except NoReadingsError:
        return
    assert np.isfinite(result.measurements.values).all()
    assert np.isfinite(result.measurements.noise or 0)


@pytest.mark.parametrize("size", [Size(32, 32), Size(48, 40)], ids=str)
def test_the_strong_values_of_a_chequerboard_are_all_kept(size):
    scene = (np.indices(size.shape) // 6).sum(axis=0) % 2
    plan = make_plan("variable", size, size.cells // 3)
    levels = np.array([[scene[plan.pattern(row)].sum() for row in plan.rows]], np.float64)
    assert preprocess(Readings.evenly_timed(plan, levels)).left_out == (0, 0, 0)
