"""Reading text that holds a grid of numbers with no header of ours, as a spreadsheet saves one."""

from itertools import islice

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import SMALLEST_SIDE
from firmware_py.inputs.tables.bare_list import find_layout
from firmware_py.inputs.tables.header import find_header
from firmware_py.inputs.tables.notation import NumberReader, is_missing, is_number, read_numbers
from firmware_py.inputs.tables.text_file import (
    LineError,
    TextFile,
    is_comment,
    split_cells,
    without_comment,
)

# Two columns are pairs, or have row numbers.
_NARROWEST = 3


def read_grid(file: TextFile, narrowest: int = _NARROWEST) -> Doubles | None:
    """(lines, cells) with NaN for empty cells, or None if the lines are narrow or uneven."""
    if not _has_wide_line(file, narrowest) or find_header(file):
        return None
    layout = find_layout(file)
    if layout.lines == 1 or max(layout.widths) < narrowest:
        return None

    def read(numbers: NumberReader) -> Doubles | None:
        rows: list[Doubles] = []
        for number, line in islice(file.lines(), layout.first_line - 1, None):
            try:
                if not line.strip(" ") or is_comment(line) or _is_remark(line, layout.separator):
                    continue
                cells = split_cells(without_comment(line), layout.separator)[layout.margin :]
                if rows and len(cells) != len(rows[0]):
                    return None
                rows.append(np.array([numbers.reading(cell, number) for cell in cells]))
            except LineError as error:
                raise file.error(error, number) from None
        return np.array(rows) if rows and len(rows[0]) >= narrowest else None

    return read_numbers(file, layout.separator, read)


def without_labels(grid: Doubles, shape: tuple[int, int] | None) -> Doubles:
    """A picture's grid less the line and column that number it, as pandas and R write them.

    `shape` is the picture's, or None for a square. Any other grid comes back whole.
    """
    top, left = _is_axis(grid[0, 1:]), _is_axis(grid[1:, 0])
    if top and left and np.isnan(grid[0, 0]):
        return grid[1:, 1:]
    for inner in (grid, grid[int(top) :], grid[:, int(left) :]):
        if inner.shape == (shape or inner.shape[::-1]):
            return inner
    return grid


def _is_axis(labels: Doubles) -> bool:
    steps = np.diff(labels)
    return len(labels) >= SMALLEST_SIDE - 1 and bool(np.all(steps > 0) or np.all(steps < 0))


def _is_remark(line: str, separator: str) -> bool:
    """Whether the line is words, as a footer is, and not lost readings."""
    cells = split_cells(line, separator)
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def _has_wide_line(file: TextFile, narrowest: int) -> bool:
    """A quick look, which spares plain lists a second study of their layout."""
    return any(sum(map(line.count, ",;\t ")) >= narrowest - 1 for _, line in file.head[-50:])
