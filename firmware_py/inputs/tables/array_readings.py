"""Readings in an array: a list, pairs, a column for each wavelength, or a square of them."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.inputs.tables.array_file import StoredArray, choose_array, list_arrays, reading
from firmware_py.inputs.tables.header import column_names
from firmware_py.inputs.tables.readings import FileReadings, read_readings
from firmware_py.inputs.tables.text_file import TextFile
from firmware_py.inputs.tables.text_grid import read_grid, without_labels
from firmware_py.patterns.orders import list_plan

MOST_NUMBERS = 60_000_000
"""As float64, they take about as much memory as the largest text file."""
SQUARE_ORDERS = {"natural": "natural", "sequency": "walsh-lines", "raster": "raster"}
"""What `--patterns` may say of a square array, and the order of its numbers as a list."""

_USUAL_NAMES = re.compile(
    r"(^|/)(y|data|reading|measurement|signal|bucket|count|intensity)s?$", re.IGNORECASE
)
# Fewer readings than this may rise throughout by chance.
_LINES_TO_TELL = 16


def read_any(
    path: Path,
    size: Size | None,
    patterns: str | None,
    *,
    pairs: bool,
    masks: StoredArray | None = None,
    column: str | None = None,
) -> FileReadings:
    """Read a file of text or of arrays. Any `masks` tell how many readings to look for."""
    counts = {side * (1 + pairs * k) for side in masks.sides for k in (0, 1)} if masks else set()
    if (arrays := list_arrays(path)) is None:
        file, grid = TextFile.read(path), None
        if column and column.isdecimal():
            # A number beyond the columns is a name, as of a wavelength.
            grid = read_grid(file, narrowest=1)
            grid = grid if grid is not None and int(column) <= grid.shape[1] else None
        elif not column and (grid := read_grid(file)) is not None:
            # A logger's columns have names of their own, and wavelengths have numbers.
            is_log = sum(not re.search(r"\d", name) for name in column_names(file)) > 1
            is_refused = is_log and not _are_wavelengths(grid.T)
            grid = None if is_refused else _as_array(grid, size, counts, bool(masks))
        if grid is None:
            return read_readings(file, size, pairs=pairs, column=column)
        arrays = [StoredArray(path, "", grid.shape, "", grid.view)]
    stored = _choose(path, [each for each in arrays if not _is_same(each, masks)], counts)
    if math.prod(stored.shape) > MOST_NUMBERS:
        raise stored.error(f"the array is over the limit of {MOST_NUMBERS:,} readings.")
    with reading(path):
        numbers = np.array(stored.open()[(slice(None),) * len(stored.shape)], np.float64).squeeze()
    numbers[~np.isfinite(numbers)] = np.nan
    if np.isnan(numbers).all():
        raise stored.error("every reading is NaN or infinite. Check the file.")
    if not (masks or column) and _is_square(numbers, size):
        readings = _of_square(stored, numbers, patterns, pairs)
    elif numbers.ndim > 2:
        raise stored.error(
            f"the shape {numbers.shape} is neither (patterns, wavelengths) nor (height, width, "
            "wavelengths). Check --size, or pass --masks if these are masks."
        )
    else:
        columns = np.atleast_2d(numbers)
        fitting = [side in (counts or {size.cells if size else 0}) for side in columns.shape]
        is_down = fitting[0] if sum(fitting) == 1 else len(columns) >= columns.shape[1]
        columns = columns.T if is_down else columns
        if column and column not in map(str, range(1, len(columns) + 1)):
            raise stored.error(f"the columns have no names: pass --column 1 to {len(columns)}.")
        readings = _of_columns(stored, columns[[int(column) - 1]] if column else columns, pairs)
    if sum(len(each.sides) > 0 for each in arrays) > 1 + bool(masks):
        readings.warnings.append(f"{path}: the readings are taken to be {stored}.")
    return readings


def _as_array(
    grid: Doubles, size: Size | None, counts: Collection[int], has_masks: bool
) -> Doubles | None:
    """The square or the wavelengths in a grid of text. None if it may be a wrapped list."""
    grid = grid if has_masks else without_labels(grid, size.shape if size else None)
    # A spreadsheet may save empty cells beyond the last line and column.
    is_known = np.isfinite(grid)
    height, width = size.shape if size else (min(grid.shape),) * 2
    square = grid[:height, :width]
    if not has_masks and _is_square(square, size) and np.isfinite(square).sum() == is_known.sum():
        return square
    if not is_known.any():
        return None
    grid = grid[: np.flatnonzero(is_known.any(axis=1))[-1] + 1, is_known.any(axis=0)]
    whole = counts or {size.cells if size else 0}
    if len(grid) - 1 in whole and np.all(np.diff(grid[0]) > 0):
        grid = grid[1:]  # The wavelengths themselves.
    is_whole = len(grid) in whole and grid.shape[1] >= SMALLEST_SIDE
    return grid if is_whole or _are_wavelengths(grid.T) else None


def _is_same(array: StoredArray, other: StoredArray | None) -> bool:
    return bool(other and array.name == other.name and array.path.samefile(other.path))


def _choose(path: Path, arrays: Sequence[StoredArray], counts: Collection[int]) -> StoredArray:
    return choose_array(
        path,
        arrays,
        "the readings",
        lambda each: 1 <= len(each.sides) <= 3,
        lambda each: math.prod(each.sides) >= _LINES_TO_TELL,
        lambda each: len(each.sides) < 3 and any(side in counts for side in each.sides),
        lambda each: _USUAL_NAMES.search(each.name),
    )


def _is_square(numbers: Doubles, size: Size | None) -> bool:
    """Whether the first two axes are a picture's."""
    if numbers.ndim < 2 or min(numbers.shape[:2]) < SMALLEST_SIDE:
        return False
    return numbers.shape[:2] == (size.shape if size else numbers.shape[1::-1])


def _of_square(
    stored: StoredArray, numbers: Doubles, patterns: str | None, pairs: bool
) -> FileReadings:
    size = Size(numbers.shape[1], numbers.shape[0]).checked()
    patterns = "sequency" if patterns == "walsh-lines" else patterns
    if patterns not in SQUARE_ORDERS:
        raise stored.error(
            f"this is a {size} square, so pass --patterns natural or sequency for the order of "
            "its coefficients along each side, or --patterns raster if it holds cells."
        )
    columns = numbers.reshape(size.cells, -1).T
    if pairs and len(columns) != 2:
        raise stored.error("--pairs needs a square of shape (height, width, 2).")
    if patterns == "raster":
        return replace(_of_columns(stored, columns, pairs), size=size)
    rows = list_plan(SQUARE_ORDERS[patterns], size, size.cells).rows
    taken = np.flatnonzero(np.nan_to_num(columns).any(axis=0))
    if not len(taken):
        raise stored.error("every coefficient is 0 or empty. Check the file.")
    readings = _of_columns(stored, columns[:, taken], pairs)
    return replace(readings, rows=rows[taken], size=size, places=taken)


def _of_columns(stored: StoredArray, columns: Doubles, pairs: bool) -> FileReadings:
    """`columns` is (columns, patterns)."""
    warnings, complements = [], None
    if len(columns) > 1 and _counts_up(columns[0]) and not _counts_up(columns[1]):
        columns = columns[1:]
        warnings.append("the first column only rises, so it is taken for a count or a time.")
    if len(columns) == 2 and (pairs or _are_opposed(columns)):
        columns, complements = columns[:1], columns[1:]
        if not pairs:
            warnings.append("the columns are taken for pattern and complement, as --pairs says.")
    elif pairs:
        if columns.shape[1] % 2:
            warnings.append("the last reading has no complement, so it is left out.")
        columns, complements = columns[:, :-1:2], columns[:, 1::2]
    if (empty := np.flatnonzero(np.isnan(columns).all(axis=1))).size:
        raise stored.error(f"column {empty[0] + 1} has no numbers. Delete it.")
    file, no_lines = TextFile(stored.path, ""), np.zeros(columns.shape[1], np.intc)
    located = list(map(stored.locate, warnings))
    return FileReadings(file, no_lines, None, columns, complements, located)


def _counts_up(column: Doubles) -> bool:
    return len(column) >= _LINES_TO_TELL and bool(np.all(np.diff(column) > 0))


def _are_wavelengths(columns: Doubles) -> bool:
    """Whether every column mostly rises and falls with the next, apart from a count or a time."""
    whole = columns[:, np.isfinite(columns).all(axis=0)]
    if whole.shape[1] < _LINES_TO_TELL:
        return False
    changes = np.diff(whole[int(_counts_up(whole[0])) :])
    signs = np.sign(changes - np.median(changes, axis=1, keepdims=True))
    agreements = np.mean(signs[1:] * signs[:-1], axis=1)
    return len(signs) > 2 and bool(agreements.min() > 3 / math.sqrt(whole.shape[1]))


def _are_opposed(columns: Doubles) -> bool:
    """Whether one falls as the other rises. Two wavelengths of a scene rise together."""
    whole = columns[:, np.isfinite(columns).all(axis=0)]
    if whole.shape[1] < 2:
        return False
    first, second = whole - np.median(whole, axis=1, keepdims=True)
    return bool(first @ second < 0)
