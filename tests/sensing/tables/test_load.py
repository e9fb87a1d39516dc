import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_py.errors import InputError
from firmware_py.sensing.plan import make_plan
from firmware_py.size import Size

COLUMNS = [(5 * cell + 3) % 64 for cell in range(64)]


def table_of(rows):
    return "row,reading\n" + "".join(f"{row},1.5\n" for row in rows)


def list_of(numbers, style="{}\n"):
    return "".join(style.format(number, index) for index, number in enumerate(numbers))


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


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffpermutation\n" + list_of(COLUMNS),
        "# columns\n" + list_of(COLUMNS, "{:.18e}\n"),
        list_of(COLUMNS, "{},"),
        list_of(COLUMNS, "{} "),
        "".join(list_of(COLUMNS[start : start + 8], "{}\t") + "\n" for start in range(0, 64, 8)),
        list_of(COLUMNS, '"{1}","{0}"\n'),
        "note;Permutation\n" + list_of(COLUMNS, "ok;{}\n"),
        "column,cell\n" + "".join(f"{column},{COLUMNS.index(column)}\n" for column in range(64)),
    ],
    ids=lambda text: text[:20],
)
def test_a_permutation_reads_the_same_however_it_was_saved(load, text):
    assert (
        load("1\n2\n", patterns="permuted", permutation=text).plan.permutation.tolist() == COLUMNS
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ([*range(63), 5], "line 64: column 5 is in line 6"),
        ([-1, *range(63)], "line 1: .* negative"),
        (range(1, 65), "line 64: .* Subtract 1"),
        ([*range(63), 99], "line 64: column 99 does not fit"),
        (range(256), "line 65: .* 256 numbers"),
        ([0, 1.5, *range(2, 64)], "line 2: '1.5'"),
    ],
)
def test_a_bad_permutation_is_refused_at_its_line(load, columns, message):
    with pytest.raises(InputError, match=message):
        load(table_of([0]), permutation=list_of(columns))
