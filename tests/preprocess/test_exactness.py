from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import make_plan
from firmware_py.preprocess.settled.exactness import is_exact

sizes = st.sampled_from([Size(32, 32), Size(30, 21)])
sets = st.sampled_from(["variable", "permuted", "zigzag"])


def of_whole_levels(size, patterns, seed=0):
    plan = make_plan(patterns, size, 200, seed)
    scene = np.random.default_rng(seed).integers(0, 256, size.shape)
    values = [np.where(plan.pattern(row), scene, -scene).sum() for row in plan.rows]
    return Measurements(plan, np.array([values], float), None)


@pytest.mark.parametrize("level", [1, 1 / 255, 2, 0.37])
@pytest.mark.parametrize("size", [Size(32, 32), Size(30, 21)])
@pytest.mark.parametrize("patterns", ["variable", "permuted"])
def test_whole_levels_are_exact_in_any_unit(patterns, size, level):
    exact = of_whole_levels(size, patterns)
    assert is_exact(replace(exact, values=exact.values * level))


@given(sets, sizes, st.integers(0, 99), st.sampled_from([1, 2, 3, 16, 1 / 255, 1e-9]))
def test_whole_counts_with_one_count_of_noise_are_not(patterns, size, seed, count):
    exact = of_whole_levels(size, patterns, seed)
    noise = np.random.default_rng(seed).integers(-1, 2, exact.values.shape)
    assert not is_exact(replace(exact, values=(exact.values + 2 * noise) * count))


def test_a_few_readings_prove_nothing():
    exact = of_whole_levels(Size(32, 32), "variable")
    plan = replace(exact.plan, rows=exact.plan.rows[:8])
    assert not is_exact(Measurements(plan, exact.values[:, :8], None))
