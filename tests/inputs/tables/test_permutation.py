import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import InputError

COLUMNS = [(5 * cell + 3) % 64 for cell in range(64)]
TABLE = "row,reading\n0,1.5\n"


def list_of(numbers, style="{}\n"):
    return "".join(style.format(number, index) for index, number in enumerate(numbers))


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
        load(TABLE, permutation=list_of(columns))


@given(
    columns=st.permutations(range(64)),
    separator=st.sampled_from([",", ", ", ";", "\t", " "]),
    per_line=st.sampled_from([1, 4, 8, 10, 64]),
    style=st.sampled_from(["d", "3d", ".1f", ".18e"]),
)
def test_any_permutation_survives_any_layout(load, columns, separator, per_line, style):
    cells = [format(column, style) for column in columns]
    lines = [separator.join(cells[start : start + per_line]) for start in range(0, 64, per_line)]
    assert load(TABLE, permutation="\n".join(lines)).plan.permutation.tolist() == columns


@pytest.mark.parametrize("cells", [[0, 0, *range(2, 64)], [*range(63), 70]], ids=["twice", "gap"])
def test_cell_numbers_must_count_up_without_gaps(load, cells):
    lines = [f"{cell},{column}\n" for cell, column in zip(cells, COLUMNS, strict=True)]
    with pytest.raises(InputError, match=r"line (3|65): .* `cell`"):
        load(TABLE, permutation="cell,column\n" + "".join(lines))
