"""Reading a permutation file: the Hadamard column of each cell."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Integers
from firmware_py.base.size import Size
from firmware_py.inputs.tables.bare_list import find_layout, read_list
from firmware_py.inputs.tables.columns import read_columns
from firmware_py.inputs.tables.header import Header, parse_header
from firmware_py.inputs.tables.notation import is_number
from firmware_py.inputs.tables.records import TableRows
from firmware_py.inputs.tables.sizes import check_in_matrix
from firmware_py.inputs.tables.text_file import SPACES, TextFile, split_cells

# The table reader takes a `row` as a whole number, and a `reading` as any number beside it.
_AS_IN_READINGS = {"permutation": "row", "column": "row", "cell": "reading"}


@dataclass(frozen=True)
class Permutation:
    """The Hadamard column of each cell, and the line of the file that gave it."""

    file: TextFile
    lines: NDArray[np.intc]
    columns: Integers
    warnings: list[str]

    def check_fits(self, size: Size) -> None:
        """Raise InputError unless there is one column of the size's matrix for each cell."""
        count = len(self.columns)
        if count != size.cells:
            raise self.file.error(
                f"the permutation has {count} numbers, but {size} has {size.cells} cells. "
                "Check --size and the file.",
                self.lines[min(size.cells, count - 1)],
            )
        check_in_matrix(self.file, self.lines, self.columns, size, "column")


def read_permutation(path: Path) -> Permutation:
    """Read a list or table of columns. Raises InputError for a repeat, or numbering from 1."""
    file = TextFile.read(path)
    header = _find_header(file)
    records = read_columns(file, header) if header else _read_bare_list(file)
    columns = np.frombuffer(records.rows, np.int64)
    lines = np.frombuffer(records.lines, np.intc)
    if not len(columns):
        raise file.error("there is no whole line of numbers. Check the file.")
    if header and header.value_names:
        by_cell = np.argsort(records.values, kind="stable")
        columns, lines = columns[by_cell], lines[by_cell]
        if (breaks := np.flatnonzero(np.diff(np.sort(records.values)) != 1)).size:
            message = "the column `cell` repeats or skips a number here. List each cell once."
            raise file.error(message, lines[breaks[0] + 1])

    order = np.argsort(columns, kind="stable")
    if (repeats := order[1:][np.diff(columns[order]) == 0]).size:
        column = columns[repeats.min()]
        raise file.error(
            f"column {column} is in line {lines[np.argmax(columns == column)]} already. "
            "Give each cell a column of its own.",
            lines[repeats.min()],
        )
    if columns.min() == 1 and columns.max() == len(columns):
        raise file.error(
            f"the columns run from 1 to {len(columns)}, but are numbered from 0. "
            "Subtract 1 from each.",
            lines[columns.argmax()],
        )
    return Permutation(file, lines, columns, records.warnings)


def _find_header(file: TextFile) -> Header | None:
    """A header that picks the permutation out from other columns, in a readings table's terms."""
    for (number, line), (_, below) in pairwise(file.head):
        header = parse_header(number, line, _AS_IN_READINGS.keys())
        if header and len(split_cells(below, header.separator)) == len(header.names) > 1:
            names = tuple(_AS_IN_READINGS.get(name, "") for name in header.names)
            cells = split_cells(below, header.separator)
            is_prose = header.separator == SPACES and "reading" not in names
            if names.count("row") == 1 and is_number(cells[names.index("row")]) and not is_prose:
                return replace(header, names=names)
    return None


def _read_bare_list(file: TextFile) -> TableRows:
    layout = find_layout(file, whole=True)
    records = read_list(file, layout, per_line=None, whole=True)
    numbers = np.frombuffer(records.values).astype(np.int64)
    if layout.widths == {2} and len(numbers) % 2 == 0 and np.all(np.diff(numbers[::2]) == 1):
        numbers, records.lines = numbers[1::2], records.lines[1::2]  # Drop an index column.
    records.rows.frombytes(numbers.tobytes())
    return records
