"""Readings in NPY and NPZ files, as people save them."""

import numpy as np
import pytest

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.inputs.tables import load_table

READINGS = np.random.default_rng(0).integers(100, 200, 64)
COMPLEMENTS = 300 - READINGS


@pytest.fixture
def read(tmp_path):
    def read(array=None, name="saved", patterns="natural", size=None, pairs=False, **named):
        with (tmp_path / "saved").open("wb") as file:
            np.savez_compressed(file, **named) if named else np.save(file, array)
        flags = {"size": size, "patterns": patterns, "pairs": pairs}
        return load_table(tmp_path / name, permutation=None, seed=0, **flags)

    return read


@pytest.mark.parametrize(
    "array",
    [
        READINGS.astype(np.uint8),
        READINGS.astype(">f4")[:, None],
        READINGS[None, None],
        np.c_[np.arange(64) * 0.1, READINGS],
        np.asfortranarray(READINGS.reshape(8, 8)),
    ],
)
def test_a_list_is_the_same_in_any_type_and_shape(read, array):
    table = read(array)
    assert np.array_equal(table.readings, [READINGS])
    assert np.array_equal(table.plan.rows, np.arange(64))


def test_pairs_come_in_columns_in_rows_or_in_turn(read):
    both = np.c_[READINGS, COMPLEMENTS].astype(np.uint16)
    for table in (read(both), read(both.T), read(both.ravel(), pairs=True)):
        assert np.array_equal([table.readings, table.complements], [[READINGS], [COMPLEMENTS]])


@pytest.mark.parametrize("count", [2, 3, 5])
def test_each_column_is_a_wavelength(read, count):
    columns = np.outer(READINGS, np.arange(1, count + 1))
    for array in (columns, columns.T, columns.reshape(8, 8, count)):
        assert np.array_equal(read(array).readings, columns.T)


@pytest.mark.parametrize("empty", [0, np.nan])
def test_a_squares_place_is_its_patterns_sign_changes_and_empty_ones_are_untaken(read, empty):
    square = np.full((8, 16), empty, float)
    square[0, 0], square[2, 5] = 9, -4
    table = read(square, patterns="sequency", size=Size(16, 8))
    pattern = table.plan.pattern(table.plan.rows[1])
    assert table.readings.tolist() == [[9, -4]]
    assert (np.diff(pattern[:, 0]).sum(), np.diff(pattern[0]).sum()) == (2, 5)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_text_holds_a_square_or_wavelengths_too(load, separator, mark):
    def text(grid):
        lines = (separator.join(f"{cell:.2f}".replace("nan", "") for cell in row) for row in grid)
        return "\r\n".join(lines).replace(".", mark)

    square = np.full((8, 8), np.nan)
    square[:3, :3] = READINGS[:9].reshape(3, 3) / 4
    table = load(text(square), size=None, patterns="natural")
    assert np.array_equal(table.readings, [READINGS[:9] / 4])
    assert table.plan.rows.tolist() == [0, 1, 2, 8, 9, 10, 16, 17, 18]
    padded = np.pad(square, ((0, 2), (0, 1)), constant_values=np.nan)
    assert np.array_equal(load(text(padded), patterns="natural").readings, table.readings)
    columns = np.outer(READINGS, np.arange(1, 11)) / 4
    assert np.array_equal(load(text(columns), patterns="natural").readings, columns.T)


@pytest.mark.parametrize(
    ("header", "count"), [("", 40), ("450 nm,550 nm,650 nm,750 nm\n", 40), ("4,5,6,7\n", 64)]
)
def test_a_few_columns_of_text_are_wavelengths_if_they_rise_and_fall_together(load, header, count):
    def text(columns):
        return header + "\n".join(",".join(map(str, line)) for line in columns)

    columns = np.outer(READINGS[:count], [1.5, 3, 2, 0.5])
    assert np.array_equal(load(text(columns), patterns="natural").readings, columns.T)
    columns[:, 0] = COMPLEMENTS[:count]
    with pytest.raises(InputError, match="--column" if "nm" in header else "Add a header"):
        load(text(columns), patterns="natural")


@pytest.mark.parametrize(
    ("head", "label", "foot"),
    [
        ("Here it is:\n```csv\n", "", "```\n"),
        ("", "", "End of run\n"),
        ("0,1,2,3,4,5,6,7\n", "", ""),
        (",0,1,2,3,4,5,6,7\n", "{},", ""),
        ('"",' + ",".join(f'"V{k}"' for k in range(8)) + "\n", '"{}",', ""),
    ],
)
def test_a_grid_may_have_a_fence_a_footer_or_labels(load, head, label, foot):
    rows = enumerate(READINGS.reshape(8, 8))
    body = "".join(label.format(k) + ",".join(map(str, row)) + "\n" for k, row in rows)
    for size in (None, "8x8"):
        table = load(head + body + foot, size=size, patterns="raster")
        assert np.array_equal(table.readings, [READINGS])


def test_a_count_beside_each_reading_is_not_taken_for_its_thousands(load):
    body = "".join(f"{k},{reading}.5\n" for k, reading in enumerate(READINGS, 1))
    with pytest.raises(InputError, match=r"--column .* 'index', 'volts'"):
        load("index,volts\n" + body, patterns="natural")
    assert np.array_equal(
        load("time,reading\n" + body, patterns="natural").readings[0], READINGS + 0.5
    )


def test_an_archives_readings_are_found_or_named(read):
    assert np.array_equal(read(volts=READINGS, gain=3, note="x").readings, [READINGS])
    assert np.array_equal(read(t=COMPLEMENTS, y=READINGS).readings, [READINGS])
    assert np.array_equal(read(name="saved:b", a=COMPLEMENTS, b=READINGS).readings, [READINGS])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"array": np.array([{"y": READINGS}])}, "pickled objects, which are never loaded"),
        ({"y": np.array([READINGS, None], object)}, "pickled objects"),
        ({"array": READINGS * 1j}, "complex numbers"),
        ({"array": np.zeros(0)}, "no array that can be the readings"),
        ({"array": np.full(64, np.nan)}, "every reading is NaN"),
        ({"array": np.ones((9, 8, 8))}, "--masks"),
        ({"array": np.ones((8, 8)), "patterns": "zigzag"}, "natural or sequency"),
        ({"a": READINGS, "b": READINGS}, "Name one, as in .*saved:a"),
        ({"a": READINGS, "name": "saved:c"}, "no array .c., but .a."),
    ],
)
def test_what_cannot_be_readings_is_refused_with_the_cause(read, arguments, message):
    with pytest.raises(InputError, match=message):
        read(**arguments)


@pytest.mark.parametrize("arguments", [{"array": READINGS}, {"y": READINGS}])
def test_a_file_that_is_cut_short_is_called_so(read, tmp_path, arguments):
    read(**arguments)
    whole = (tmp_path / "saved").read_bytes()
    for length in range(40, len(whole), 37):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short"):
            read(name="cut", **arguments)
