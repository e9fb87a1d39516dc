from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.patterns.plan import count_patterns, count_skipped, make_plan
from firmware_py.patterns.registry import HADAMARD_SETS, PATTERN_SETS

sizes = st.builds(Size, st.integers(8, 40), st.integers(8, 40))


def sign_changes(pattern):
    return np.count_nonzero(np.diff(pattern[:, 0])), np.count_nonzero(np.diff(pattern[0]))


@given(st.sampled_from(list(PATTERN_SETS)), sizes, st.integers(0, 2**32 - 1), st.integers(1, 64))
def test_a_longer_plan_begins_with_the_shorter_one_and_repeats_no_row(name, size, seed, count):
    whole, part = make_plan(name, size, size.cells, seed), make_plan(name, size, count, seed)
    assert len(set(whole.rows)) == size.cells
    assert list(part.rows) == list(whole.rows[:count])


@given(st.sampled_from(HADAMARD_SETS), sizes, st.integers(0, 99))
def test_the_first_pattern_opens_every_cell_and_no_two_cells_share_a_column(name, size, seed):
    plan = make_plan(name, size, 2, seed)
    assert plan.rows[0] == 0
    assert plan.pattern(0).all()
    assert len(set(plan.permutation)) == size.cells


def test_patterns_are_rows_of_sylvesters_matrix():
    matrix = np.ones((1, 1))
    for _ in range(7):
        matrix = np.kron([[1, 1], [1, -1]], matrix)
    plan = make_plan("permuted", Size(9, 11), 20)
    for row in plan.rows:
        assert (plan.pattern(row).ravel() == (matrix[row, plan.permutation] > 0)).all()


@given(st.sampled_from(HADAMARD_SETS), sizes, st.integers(0, 99))
def test_a_cell_is_open_where_its_row_and_column_share_an_even_number_of_bits(name, size, seed):
    plan = make_plan(name, size, 60, seed)
    for row in plan.rows.tolist():
        even = np.bitwise_count(plan.permutation & row) % 2 == 0
        assert np.array_equal(plan.pattern(row).ravel(), even)


def test_zigzag_goes_across_first_as_jpeg_does():
    plan = make_plan("zigzag", Size(64, 64), 7)
    assert list(plan.rows) == [0, 32, 2048, 3072, 2080, 48, 16]
    changes = [sign_changes(plan.pattern(row)) for row in plan.rows]
    assert changes == [(0, 0), (0, 1), (1, 0), (2, 0), (1, 1), (0, 2), (0, 3)]


def test_variable_patterns_begin_coarse_with_fine_ones_sprinkled_in():
    plan = make_plan("variable", Size(64, 64), 410)
    fineness = [sum(sign_changes(plan.pattern(row))) for row in plan.rows]
    assert np.median(fineness) < 25
    assert max(fineness) > 50


@pytest.mark.parametrize("name", ["variable", "zigzag"])
def test_a_whole_set_determines_a_picture_of_odd_size(name):
    plan = make_plan(name, Size(9, 13), 9 * 13)
    matrix = np.array([plan.pattern(row).ravel() for row in plan.rows], float)
    assert np.linalg.matrix_rank(matrix) == 9 * 13


def test_a_seed_always_means_the_same_patterns():
    """Bare lists of readings depend on it."""
    assert list(make_plan("variable", Size(64, 64), 6).rows) == [0, 2096, 2048, 32, 2080, 1056]
    permuted = make_plan("permuted", Size(64, 64), 4, seed=7)
    assert (list(permuted.rows), list(permuted.permutation[:3])) == (
        [0, 837, 339, 1514],
        [2424, 1541, 1351],
    )


def test_a_quarter_of_a_raster_is_spread_over_the_whole_picture():
    plan = make_plan("raster", Size(16, 16), 64)
    seen = sum(plan.pattern(row).astype(int) for row in plan.rows)
    assert (seen.reshape(8, 2, 8, 2).sum(axis=(1, 3)) == 1).all()


def test_even_the_smallest_ratio_gives_one_pattern():
    assert count_patterns(Size(8, 8), 1e-9) == 1
    assert count_patterns(Size(302, 217), 0.2) == 13107


def test_gaps_are_counted_only_in_a_known_order():
    plan = make_plan("zigzag", Size(32, 32), 300)
    gappy = np.delete(plan.rows, [5, 17, 200])
    assert count_skipped(replace(plan, rows=gappy), seed=0) == 3
    assert count_skipped(replace(plan, rows=np.sort(gappy)), seed=0) == 0
