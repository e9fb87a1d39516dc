"""From a file, table or list, to its readings and complements in the order taken."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.files.text import quoted
from firmware_py.inputs.tables.bare_list import find_layout, read_list
from firmware_py.inputs.tables.columns import read_columns
from firmware_py.inputs.tables.header import choose_among, column_names, find_header, parse_header
from firmware_py.inputs.tables.records import TableRows
from firmware_py.inputs.tables.sizes import square_of
from firmware_py.inputs.tables.text_file import TextFile, is_comment

_ADD_A_HEADER = "Add a header that names the columns, such as `row,reading` or `time,reading`"


@dataclass(frozen=True)
class FileReadings:
    """A file's readings in the order taken, before they are matched to patterns.

    `values` and `complements` are (channels, patterns), with NaN for a lost reading. `lines` has
    each pattern's line number, and `rows` its Hadamard row, unless the file has no column `row`.
    """

    file: TextFile
    lines: NDArray[np.intc]
    rows: Integers | None
    values: Doubles
    complements: Doubles | None
    warnings: list[str]
    size: Size | None = None
    """The picture's, if the file's shape gives it."""
    places: Integers | None = None
    """Where in that shape each pattern stood, counted line by line."""


def read_readings(
    file: TextFile, size: Size | None, *, pairs: bool, column: str | None = None
) -> FileReadings:
    """Read a table or a bare list. With `pairs`, patterns and complements come in turn."""
    header = find_header(file, column)
    if column and not header and not _is_only_column(file, column):
        find_layout(file)  # A file with no numbers is refused for that.
        names = column_names(file)
        advice = choose_among(names) if names else "Give its number, from 1, or leave out --column."
        raise file.error(f"no column is named {quoted(column)}. {advice}")
    records = read_columns(file, header) if header else _read_bare_list(file, size, pairs)
    values = np.frombuffer(records.values).reshape(-1, records.width).T
    values[~np.isfinite(values)] = np.nan
    for name, numbers in zip(records.names, values, strict=True):
        if np.isnan(numbers).all() and not name.endswith("complement"):
            name = column if column and name == "reading" else name
            raise file.error(f"no line has a number for `{name}`. Check the file.")
    lines = np.frombuffer(records.lines, np.intc)
    rows = np.frombuffer(records.rows, np.int64) if records.rows else None

    has_complements = records.names[-1].endswith("complement")
    in_turn = pairs and not has_complements
    if (lost := _lost_lines(file, records, size, 2 if in_turn else 1)).size:
        places = np.searchsorted(lines, lost)
        values, lines = np.insert(values, places, np.nan, axis=1), np.insert(lines, places, lost)

    complements = None
    if has_complements:
        values, complements = np.split(values, 2)
    elif in_turn:
        count = len(lines) // 2 * 2
        if not count:
            raise file.error("one reading makes no pair. Check the file, or drop --pairs.")
        if count < len(lines):
            message = "the last reading has no complement, so it is left out."
            records.warnings.append(file.locate(message, lines[-1]))
        if rows is not None:
            rows = _rows_of_pairs(file, rows[:count], lines)
        values, complements, lines = values[:, :count:2], values[:, 1:count:2], lines[:count:2]
    return FileReadings(file, lines, rows, values, complements, records.warnings)


def _is_only_column(file: TextFile, column: str) -> bool:
    headers = (parse_header(*line, column=column) for line in file.head)
    return any(header and header.names == ("reading",) for header in headers)


def _read_bare_list(file: TextFile, size: Size | None, pairs: bool) -> TableRows:
    layout = find_layout(file, pairs=pairs)
    width = max(layout.widths)
    if layout.lines == 1:
        return read_list(file, layout, per_line=None, whole=False)
    if width > (2 if pairs else 1):
        if names := column_names(file):
            raise file.error(f"no column is named `reading`. {choose_among(names)}")
        advice = ", or pass --pairs if they are pattern and complement." if width == 2 else "."
        if width >= SMALLEST_SIDE:
            advice = ". If this is a picture's grid, keep only its numbers, and check --size."
        raise file.error(
            f"the lines from here on have up to {width} numbers. {_ADD_A_HEADER}{advice}",
            layout.first_line,
        )
    records = read_list(file, layout, per_line=width, whole=False)
    above = layout.first_line - 1
    if (title := _doubtful_title(file, above)) is not None:
        advice = "If it is the first reading, correct it or write NaN there."
        if _is_complete(len(records.values) + width, size, 2 if pairs else 1):
            message = f"{quoted(title)} is not a number, and the list is one line short."
            raise file.error(f"{message} {advice} Otherwise delete it.", above)
        records.warnings.append(file.locate(f"{quoted(title)} is skipped. {advice}", above))
    if width == 2:
        records.width, records.names = 2, ("reading", "complement")
        records.lines = records.lines[::2]
        if _look_like_rows(*np.frombuffer(records.values).reshape(-1, 2).T):
            raise file.error(
                f"the first column looks like row numbers, not readings. {_ADD_A_HEADER}.",
                layout.first_line,
            )
    return records


def _doubtful_title(file: TextFile, number: int) -> str | None:
    """The line above a list, if it could be its first reading, damaged or lost."""
    titles = [line for _, line in file.head[max(number - 2, 0) : number]]
    if not titles or is_comment(titles[-1]):
        return None
    if re.search(r"[^\W\d]", titles[-1]):
        doubtful = re.match(r"\W*\d|.*\d[.,]\d", titles[-1]) is not None
    else:
        # An empty line or a rule sets a title off, but has no such job under a column's name.
        doubtful = number == 1 or parse_header(number - 1, titles[0]) is not None
    return titles[-1] if doubtful else None


def _is_complete(count: int, size: Size | None, step: int) -> bool:
    """Whether `count` numbers, `step` to a pattern, are the whole of a pattern set."""
    patterns, spare = divmod(count, step)
    return not spare and (patterns == size.cells if size else bool(square_of(patterns)))


def _look_like_rows(first: Doubles, second: Doubles) -> bool:
    if not np.array_equal(first, np.round(first)):
        return False
    counts_up = bool(np.all(np.diff(first) == 1))
    return first[0] == 0 or counts_up or bool(np.any(second > np.floor(second)))


def _lost_lines(
    file: TextFile, records: TableRows, size: Size | None, step: int
) -> NDArray[np.intc]:
    """The empty lines of a list that stand for readings. A wrong guess would shift all the rest."""
    lines = np.frombuffer(records.lines, np.intc)
    gaps = np.frombuffer(records.gaps, np.intc)
    gaps = gaps[(lines[0] < gaps) & (gaps < lines[-1])]
    if not gaps.size or _is_complete(len(lines), size, step):
        return gaps[:0]
    blocks = np.diff(np.unique(np.searchsorted(lines, gaps)), prepend=0)
    if len(blocks) > 2 and np.all(blocks == blocks[0]):
        return gaps[:0]
    if _is_complete(len(lines) + len(gaps), size, step):
        return gaps
    raise file.error(
        "this empty line may be a lost reading, which decides the pattern of every later one. "
        "Write NaN there if it is, and otherwise delete the line.",
        gaps[0],
    )


def _rows_of_pairs(file: TextFile, rows: Integers, lines: NDArray[np.intc]) -> Integers:
    if (unpaired := np.flatnonzero(rows[::2] != rows[1::2])).size:
        raise file.error(
            "--pairs needs a column `complement`, or each row twice in turn, but this row differs "
            "from the one before. Add the column, or drop --pairs.",
            lines[2 * unpaired[0] + 1],
        )
    return rows[::2]
