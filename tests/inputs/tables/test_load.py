import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.patterns.plan import make_plan


def table_of(rows):
    return "row,reading\n" + "".join(f"{row},1.5\n" for row in rows)


def list_of(numbers):
    return "".join(f"{number}\n" for number in numbers)


@given(
    size=st.builds(Size, st.integers(8, 20), st.integers(8, 20)),
    patterns=st.sampled_from(["variable", "permuted", "zigzag"]),
    count=st.integers(1, 400),
)
def test_every_plan_of_ours_is_accepted(load, size, patterns, count):
    plan = make_plan(patterns, size, count)
    table = load(table_of(plan.rows), size=str(size), permutation=list_of(plan.permutation))
    assert_array_equal(table.plan.rows, plan.rows)
    assert_array_equal(table.plan.permutation, plan.permutation)
    assert table.warnings == []


def test_the_size_comes_from_rows_permutation_or_length(load):
    for table in (
        load(table_of(make_plan("zigzag", Size(16, 16), 25).rows), size=None),
        load(table_of([0]), size=None, permutation=list_of(range(256))),
        load("1\n" * 512, size=None, patterns="zigzag", pairs=True),
    ):
        assert table.plan.size == (16, 16)
        assert "16x16" in table.warnings[0]


@pytest.mark.parametrize("text", [table_of(range(128)), table_of([0, 63]), "1\n" * 65], ids=len)
def test_a_size_that_is_not_plain_is_asked_for(load, text):
    with pytest.raises(InputError, match="Pass --size"):
        load(text, size=None, patterns="zigzag")


@pytest.mark.parametrize(
    ("rows", "size", "message"),
    [
        (range(256), "8x8", "line 66: row 64 .* 16x16"),
        (range(256), "32x32", "line 257: .* whole 16x16"),
        (range(256), "15x15", "whole 16x16"),
        (range(1, 65), None, "line 65: .* numbered from 1"),
        ([0, -3], "8x8", "line 3: .* negative"),
    ],
)
def test_rows_of_another_size_are_refused(load, rows, size, message):
    with pytest.raises(InputError, match=message):
        load(table_of(rows), size=size)


def test_low_rows_alone_are_accepted_with_a_warning(load):
    assert "Check --size" in load(table_of(range(100)), size="32x32").warnings[0]


def test_a_permuted_table_needs_its_permutation(load):
    assert load(table_of([0]), patterns="zigzag").plan.permutation.tolist() == list(range(64))
    with pytest.raises(InputError, match="--permutation"):
        load(table_of([0]), patterns="permuted")
