import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_py.base.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "row,reading\n0,1234.5\n7,-0.25",
        "sep=;\nRow;Reading (V)\n0;1.234,5\n7;\N{MINUS SIGN}0,25\n",
        'row,reading\n"0","1,234.5"\n7,-.25\n',
        "row\treading\n0\t1\N{NO-BREAK SPACE}234,5\n7\t-0,25\n",
        "# row,reading\n0.000e+00 1.2345e+03\n7.000e+00 -2.5e-01\n",
        "# row reading\n0,1234.5\n7,-0.25\n",
        "  row   Reading [mV]\n    0   1234.5\n    7   -0.25  # dim\n",
        ",READING,time,Row\n0,1234.5,12:00,0\n1,-0.25,12:01,7\n",
        "First reading of 2026\n64,64\n\nrow,reading\n,V\n# on\n0,1234.5\n,\n\n7,-0.25\n",
        "row,reading\n0,1234.5\nGain,16\n\ufeffreading;row\n-0.25;7\n",
        "row,reading,\n0,1234.5,\n7,-0.25,\nTotal,1234.25,\n",
        "name,row,reading\na,0,1234.5\nb,7,-0.25\nTotal,7,1234.25\n",
        'row,note,reading\n0,"two\nlines, here",1234.5\n7,5" lens,-0.25\n',
        "Run 3, row by row reading\nrow,reading\n0,1234.5\n7,-0.25\n",
        "One reading for each row\n# row reading\n0 1234.5\n7 -0.25\n",
        "row,reading\n# one reading for each row\n0,1234.5\n7,-0.25\n",
        "row,reading,note\n0,1234.5\n7,-0.25\n",
        "| row | reading |\n|---|---|\n| 0 | 1234.5 |\n| 7 | -0.25 |\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(load, text):
    table = load(text)
    assert table.plan.rows.tolist() == [0, 7]
    assert table.readings.tolist() == [[1234.5, -0.25]]
    assert table.complements is None


@given(
    lines=st.lists(st.tuples(st.integers(0, 63), *[st.floats(-1e9, 1e9)] * 2), min_size=1),
    separator=st.sampled_from([",", ";", "\t", " ", ", "]),
    mark=st.sampled_from(".,"),
    style=st.sampled_from([".4f", ",.2f", ".17e"]),
    order=st.permutations(range(4)),
)
def test_numbers_survive_any_separator_mark_and_order(load, lines, separator, mark, style, order):
    def cell(value):
        text = format(value, style).translate(str.maketrans(".,", ",." if mark == "," else ".,"))
        return f'"{text}"' if separator[0] in text else text

    cells = [["Row", "reading", "COMPLEMENT", "note"]]
    cells += [[str(row), cell(first), cell(second), "ok"] for row, first, second in lines]
    table = load("\n".join(separator.join(line[at] for at in order) for line in cells))

    saved = [[float(format(value, style).replace(",", "")) for value in line] for line in lines]
    assert_array_equal(np.vstack([table.plan.rows, table.readings, table.complements]).T, saved)


@settings(max_examples=300)
@given(
    header=st.sampled_from(["", "row,reading\n", "reading row\n", "reading;x\n", "cell,column\n"]),
    parts=st.lists(st.sampled_from([*'0017,,.;\t "#-e\n\n\n', "row", "reading", "nan", "234"])),
    pairs=st.booleans(),
)
def test_any_text_gives_a_table_or_a_message(load, header, parts, pairs):
    text = header + "".join(parts)
    with contextlib.suppress(InputError):
        table = load(text, patterns="zigzag", pairs=pairs)
        assert table.readings.shape == (1, len(table.plan.rows))
    with pytest.raises(InputError):
        load("row,reading\n0,1", size="64x64", permutation=text + "\n")


@pytest.mark.parametrize("lost", ["", "NaN", "-inf", "NA", "#N/A", "#DIV/0!", "null", "1e999"])
def test_a_lost_reading_keeps_its_place(load, lost):
    table = load(f"reading,complement,row\n1.5,{lost},0\n{lost},2,3\n4,5,0\n")
    assert table.plan.rows.tolist() == [0, 3, 0]
    assert_array_equal(table.readings, [[1.5, np.nan, 4]])
    assert_array_equal(table.complements, [[np.nan, 2, 5]])


def test_colour_comes_as_red_green_blue(load):
    assert load("blue,row,red,green\n3,0,1,2\n").readings.tolist() == [[1], [2], [3]]


def test_a_misspelt_complement_is_warned_of(load):
    assert "'compliment'" in load("row,reading,Compliment\n0,1,2\n").warnings[0]
    assert load("row,reading,comment\n0,1,ok\n").warnings == []


def test_pairs_may_be_each_row_twice(load):
    table = load("row,reading\n0,9\n0,1\n5,6\n5,4\n", pairs=True)
    assert table.plan.rows.tolist() == [0, 5]
    assert table.complements.tolist() == [[1, 4]]


@pytest.mark.parametrize(
    "last", ["7", "7,", "7,0.4", "7,0.4,", "7,0.4\n", "7,0.4,1e-", '7,"0.', ",0.4,0.5\n"]
)
def test_a_last_line_that_lacks_something_is_left_out_with_a_warning(load, last):
    table = load(f"row,reading,complement\n0,1.5,0.1\n{last}")
    assert table.plan.rows.tolist() == [0]
    assert "line 3" in table.warnings[0]


@pytest.mark.parametrize(("later", "value"), [("0,5", 1.234), ("0.5", 1234), ("1,234,567", 1234)])
def test_a_later_number_settles_an_earlier_doubt(load, later, value):
    assert load(f"row\treading\n0\t1,234\n1\t{later}\n").readings[0, 0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "empty"),
        ("row,reading\n", "no numbers"),
        ("row\treading\n0\t1,234\n1\t987\n", "line 2: '1,234' may have"),
        ("row;reading\n0;987\n1;1.234\n", "line 3: '1.234' may have"),
        ("row;reading\n0;0.5\n1;0,5\n", "line 3: .* decimal mark"),
        ("row,reading\n0,1,5\n1,2,5\n", "line 2: .* decimal commas"),
        ("row,reading,note\n0,-1,5,ok\n", "line 2: .* decimal commas"),
        ("row,reading\n0,1\n1,a\x1bb\n", r"line 3: 'a\\x1bb' is not a number"),
        ("row,reading\n0,1\n1.5,1\n2,1\n", "line 3: '1.5' is not a row"),
        ("row reading complement\n0 1\n1 2 3\n", "line 2: .* Write NaN"),
        ('row,reading,note\n0,1,"a\n1,2,b\n2,3,"c"\n', "line 2: a quote"),
        ("row,reading,Reading\n0,1,2\n", "line 1: two columns"),
        ("row\n0\n1\n", "line 1: .* no column `reading`"),
        ("row,red,green,blue\n0,1,2,\n1,1,2,\n", "number for `blue`"),
        ("row,volts\n0,1\n", "line 1: .* no column `reading`"),
        ("row,reading\n0,1\nrow,red,green,blue\n1,1,1,1\n", "line 3: .* other columns"),
        ("row,reading\n0," + "1" * 10_000, "line 2: .* limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_or_ambiguous_table_is_refused_at_its_line(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_too_many_lines_are_refused(load):
    with pytest.raises(InputError, match="10,000,000 lines"):
        load("1\n" * 10_000_001)


LOG = "step,elapsed_s,reading,Diode (V)\n" + "".join(f"{k},0.{k},7,{9 - k}.5\n" for k in range(5))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (LOG, "diode"),
        (LOG, "Diode (V)"),
        ("A title\n" + LOG.replace(",", "\t") + LOG.replace(",", "\t")[:33], "DIODE"),
        (LOG.replace("reading", "adc"), "4"),
        (LOG.split("\n", 1)[1], "4"),
        (LOG.replace("reading,Diode (V)", "450,550"), "550"),
        ("volts\n9.5\n8.5\n7.5\n6.5\n5.5\n", "volts"),
    ],
)
def test_the_column_of_readings_can_be_named_or_numbered(load, text, column):
    assert load(text, patterns="natural", column=column).readings.tolist() == [
        [9.5, 8.5, 7.5, 6.5, 5.5]
    ]


@pytest.mark.parametrize("column", [None, "volts", "7"])
def test_columns_with_other_names_are_listed(load, column):
    with pytest.raises(InputError, match=r"--column .* 'step', 'elapsed_s', 'adc', 'Diode \(V\)'"):
        load(LOG.replace("reading", "adc"), patterns="natural", column=column)


@pytest.mark.parametrize("header", ["row,reading", "time,reading"])
@pytest.mark.parametrize("units", ["-,-", "-,V", "s,-", "[-],[-]", "--,--"])
def test_a_line_of_units_is_no_reading(load, header, units):
    assert load(f"{header}\n{units}\n0,9\n1,4\n", patterns="natural").readings.tolist() == [[9, 4]]
