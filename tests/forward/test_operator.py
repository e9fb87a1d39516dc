import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.plan import make_plan
from firmware_py.patterns.registry import PATTERN_SETS


@st.composite
def plans(draw):
    size = Size(*(draw(st.sampled_from([8, 9, 13, 16])) for _ in range(2)))
    count = draw(st.integers(1, size.cells))
    return make_plan(
        draw(st.sampled_from(list(PATTERN_SETS))), size, count, draw(st.integers(0, 9))
    )


def matrix_of(plan):
    opened = np.array([plan.pattern(row).ravel() for row in plan.rows], np.float64)
    return 2 * opened - 1 if plan.closed_value == -1 else opened


@given(plans())
def test_the_operator_and_its_adjoint_are_the_patterns_that_the_panel_shows(plan):
    operator, random = plan.operator(), np.random.default_rng(0)
    matrix = matrix_of(plan) / operator.gain
    picture, values = (random.random(n, np.float32) for n in (plan.size.cells, operator.count))
    measured, spread = np.empty_like(values), np.empty_like(picture)
    operator.forward(picture, measured)
    operator.adjoint(values, spread)
    assert np.allclose(measured, matrix @ picture, atol=1e-4)
    assert np.allclose(spread, matrix.T @ values, atol=1e-4)


@given(plans())
def test_patterns_are_called_orthonormal_only_if_they_are(plan):
    operator = plan.operator()
    matrix = matrix_of(plan) / operator.gain
    assert np.allclose(matrix @ matrix.T, np.eye(operator.count)) or not operator.orthogonal
    assert operator.orthogonal or plan.size.cells.bit_count() > 1


@pytest.mark.parametrize(
    ("permutation", "words"),
    [(np.arange(60), "60 columns"), (np.arange(64) - 1, "-1"), (np.arange(64) << 20, "outside")],
)
def test_a_permutation_that_would_index_outside_memory_is_refused(permutation, words):
    with pytest.raises(InputError, match=words):
        HadamardPlan(Size(8, 8), np.arange(5), permutation).operator()


@given(plans().filter(lambda plan: isinstance(plan, HadamardPlan)))
def test_smoothness_is_the_agreement_of_neighbours_in_the_smoothest_pattern(plan):
    patterns = matrix_of(plan)[1:].reshape(-1, *plan.size.shape)
    agreements = [np.append(p[1:] * p[:-1], p[:, 1:] * p[:, :-1]).mean() for p in patterns]
    assert plan.operator().smoothness() == pytest.approx(max([0, *agreements]), abs=1e-4)
