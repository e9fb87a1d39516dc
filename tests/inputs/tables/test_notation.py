import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.inputs.tables.notation import NumberReader, is_missing, is_number
from firmware_py.inputs.tables.text_file import LineError


@pytest.fixture(params=[None, "0.5"], ids=["first", "after a decimal point"])
def numbers(request):
    numbers = NumberReader()
    if request.param:
        numbers.reading(request.param, 1)
    return numbers


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (" +12.5 ", 12.5),
        ("\N{MINUS SIGN}.5", -0.5),
        ("1.5E-3", 0.0015),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("'12.5", 12.5),
        ('="12.5"', 12.5),
    ],
)
def test_a_number_is_read_as_spreadsheets_write_it(numbers, cell, value):
    assert numbers.reading(cell, 2) == value


@pytest.mark.parametrize("cell", ["1_000", "0x10", "1.2.3", "12,34.5", "1e", "5 V", "50%", "1 2"])
def test_what_only_resembles_a_number_is_refused(numbers, cell):
    with pytest.raises(LineError, match="not a number"):
        numbers.reading(cell, 2)


@given(
    value=st.floats(-1e12, 1e12),
    decimals=st.sampled_from([1, 2, 4, 9]),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\N{NARROW NO-BREAK SPACE},"]),
)
def test_any_grouping_and_decimal_mark_give_the_same_value(value, decimals, marks):
    cell = f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks))
    assert NumberReader().reading(cell, 1) == float(f"{value:.{decimals}f}")


@given(st.integers(0, 2048**2), st.sampled_from(["d", ",d", ".1f", ".18e"]))
def test_a_row_number_may_be_written_as_a_float(row, style):
    assert NumberReader().whole(format(row, style), 1) == row


@given(st.text("0123456789.,+-e' na#", max_size=8))
def test_a_cell_is_a_number_or_lost_or_refused(cell):
    if is_number(cell) or is_missing(cell):
        assert math.isnan(NumberReader().reading(cell, 1)) == is_missing(cell)
    else:
        with pytest.raises(LineError):
            NumberReader().reading(cell, 1)
