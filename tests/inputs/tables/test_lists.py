import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.patterns.plan import make_plan


@pytest.mark.parametrize(
    "text",
    [
        "9.5\n0.25\n6\n4.5\n",
        "9,5\n0,25\n6\n4,5",
        "9,5\t0,25\t6\t4,5\t",
        "9.5, 0.25, 6, 4.5",
        "9,5 0,25 6 4,5\n",
        "9.5,0.25\n\n6,4.5\n",
        '"9,5","0,25"\n"6","4,5"\n',
        ";9,5\n;0,25\n;6\n;4,5\n",
        "A reading of a wing\n---\n9.5\n0.25\n\n# lamp on\n6\n4.5\nDone\n",
        "Reading (V)\n-\n9.5\n0.25\nReading (V)\n6\n4.5\n",
        "time,reading\n1,9.5\n2,0.25\n3,6\n4,4.5\n",
        "complement;reading\n0,25;9,5\n4,5;6\n",
        "9.5\n0.25\n6\n4.5\n7\n",
        "9.5 0.25\n6 4.5\n7",
    ],
)
def test_a_list_of_pairs_reads_the_same_however_it_was_saved(load, text):
    table = load(text, patterns="zigzag", pairs=True)
    assert table.readings.tolist() == [[9.5, 6]]
    assert table.complements.tolist() == [[0.25, 4.5]]


@given(
    values=st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=60),
    separator=st.sampled_from(["\n", "\t", ";", " ", ",", ", "]),
    patterns=st.sampled_from(["variable", "permuted", "zigzag"]),
    seed=st.integers(0, 9),
)
def test_each_number_gets_its_row_of_the_plan(load, values, separator, patterns, seed):
    values = [0.5, 1.5, *values]
    table = load(separator.join(map(repr, values)), size="9x8", patterns=patterns, seed=seed)
    plan = make_plan(patterns, Size(9, 8), len(values), seed)
    assert_array_equal(table.readings, [values])
    assert_array_equal(table.plan.rows, plan.rows)
    assert_array_equal(table.plan.permutation, plan.permutation)


@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_a_very_long_line_is_read_whole(load, separator):
    values = np.arange(128 * 128) + 0.25
    table = load(separator.join(map(str, values)), size=None, patterns="zigzag")
    assert_array_equal(table.readings, [values])


@pytest.mark.parametrize("text", ["1.5\t\t3", "1.5\n#N/A\n3", "t,reading\n1,1.5\n2,\n3,3"])
def test_a_lost_reading_does_not_shift_the_later_ones(load, text):
    assert_array_equal(load(text, patterns="zigzag").readings, [[1.5, np.nan, 3]])


def test_the_count_tells_whether_an_empty_line_is_a_lost_reading(load):
    lost = load("1\n\n" + "2\n" * 62, patterns="zigzag").readings
    assert_array_equal(lost, [[1, np.nan] + [2] * 62])
    spare = load("1\n\n" + "2\n" * 63, patterns="zigzag").readings
    assert_array_equal(spare, [[1] + [2] * 63])


def test_evenly_spaced_empty_lines_are_layout(load):
    assert load("1\n\n2\n\n3\n\n4\n", patterns="zigzag").readings.tolist() == [[1, 2, 3, 4]]


@pytest.mark.parametrize("title", ["reading\n0.8x7", "reading\nabout 0.8", "reading\n"])
def test_a_title_that_may_be_the_first_reading_is_warned_of(load, title):
    assert "line 2" in load(f"{title}\n1\n2\n", patterns="zigzag").warnings[0]


def test_many_pairs_of_counts_are_not_taken_for_decimals(load):
    text = "".join(f"{500 + 3 * n},{400 - n}\n" for n in range(64))
    table = load(text, patterns="zigzag", pairs=True)
    assert table.complements.tolist() == [[400 - n for n in range(64)]]


@pytest.mark.parametrize(
    ("text", "pairs", "message"),
    [
        ("1\n\n2\n3\n", False, "line 2: this empty line"),
        ("1\ntimeout\n3\n", False, "line 2: 'timeout'"),
        ("512,498\n510,497\n", True, "one number or two"),
        ("0,872,0,0402,0,468", False, "both in and between"),
        ("0,872, 0,402, 0,468", False, "both in and between"),
        ("1.5 2.5\n3.5 4.5\n", False, "--pairs"),
        ("0,1.5\n32,2.5\n", True, "row numbers"),
        ("1 2 3\n4 5 6\n", True, "Add a header"),
        ("1.5 2\n3\n4 5\n", True, "line 2"),
        ('""\n' + "1\n" * 127, True, "line 1: .* one line short"),
        ("about 0.8\n" + "1\n" * 63, False, "line 1: .* one line short"),
        ("1\n" * 128, False, "line 65: .* --pairs"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_or_ambiguous_list_is_refused(load, text, pairs, message):
    with pytest.raises(InputError, match=message):
        load(text, patterns="zigzag", pairs=pairs)


@pytest.mark.parametrize(("patterns", "message"), [(None, "--patterns"), ("spiral", "spiral")])
def test_a_list_needs_a_hadamard_pattern_set(load, patterns, message):
    with pytest.raises(InputError, match=message):
        load("1\n2\n", patterns=patterns)
