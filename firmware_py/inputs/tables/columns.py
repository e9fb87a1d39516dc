"""Reading a table's lines of data under its header."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice

from firmware_py.files.text import quoted
from firmware_py.inputs.tables.header import (
    Header,
    check_names,
    heads_data,
    parse_header,
    unused_columns,
)
from firmware_py.inputs.tables.notation import NumberReader, is_missing, is_number, read_numbers
from firmware_py.inputs.tables.records import TableRows, UnreadableLines
from firmware_py.inputs.tables.text_file import (
    LONGEST_TABLE_LINE,
    SPACES,
    LineError,
    TextFile,
    is_comment,
    is_empty,
    split_cells,
    without_comment,
)

_MOST_LINES_IN_A_CELL = 50
_DASH = re.compile(r"[-\u2013\u2014]+")
_SUMMARY = re.compile(r"\W*(?:totals?|sum|mean|average|median|min|max|count|std)\W*", re.IGNORECASE)


def read_columns(file: TextFile, header: Header) -> TableRows:
    """Read the columns that the header names, through any further headers of joined files."""
    return read_numbers(
        file, header.separator, lambda numbers: _Reader(file, header, numbers).read()
    )


class _Reader:
    def __init__(self, file: TextFile, header: Header, numbers: NumberReader) -> None:
        self._file = file
        self._numbers = numbers
        self._lines = islice(file.lines(), header.line, None)
        self._records = TableRows(len(header.value_names))
        self._unreadable = UnreadableLines(file, self._records.warnings)
        self._short_lines = array("i")
        self._unended_line = file.text.count("\n") + 1
        self._header = header
        self._begin(header)

    def read(self) -> TableRows:
        for number, line in self._lines:
            if len(line) > LONGEST_TABLE_LINE:
                raise self._file.error(
                    f"the line is over the limit of {LONGEST_TABLE_LINE:,} characters. "
                    "Put each reading on a line of its own.",
                    number,
                )
            if line[:1].isdecimal() or not self._skip(number, line):
                try:
                    self._add(number, without_comment(line))
                except LineError as error:
                    self._set_aside(number, line, error)
        self._unreadable.finish(self._records)
        self._drop_cut_line()
        self._records.names = self._header.value_names
        for message in unused_columns(self._header):
            self._warn(message, self._header.line)
        return self._records

    def _begin(self, header: Header) -> None:
        """Take up a header: the first, or that of a further file joined on."""
        check_names(self._file, header)
        if self._records.lines and header.used_names != self._header.used_names:
            raise self._file.error(
                f"this header has other columns than the one in line {self._header.line}. "
                "Put each table in a file of its own.",
                header.line,
            )
        self._header = header
        self._fitted = False
        self._row_at = header.names.index("row") if "row" in header.names else None
        self._values_at = [header.names.index(name) for name in header.value_names]
        self._needed = 1 + max(header.used_at)
        self._records.width = len(self._values_at)

    def _skip(self, number: int, line: str) -> bool:
        if is_empty(line):
            # A table's separators with nothing between them may be a lost reading.
            if self._row_at is None and self._header.separator in line:
                self._records.gaps.append(number)
            return True
        if is_comment(line):
            self._take_header(number, line)
            return True
        cells = [cell.strip(' "[]()') for cell in split_cells(line, self._header.separator)]
        has_dashes = len(cells) > 1 and any(_DASH.fullmatch(cell) for cell in cells)
        if has_dashes and number == self._header.line + 1 and not any(map(is_number, cells)):
            if self._row_at is None and set(self._header.names) == set(self._header.used_names):
                self._warn("these are taken for units. Write NaN if they are readings.", number)
            return True
        return False

    def _take_header(self, number: int, line: str) -> bool:
        """Go on under this line, if it is a header and no remark that has our words in it."""
        header = parse_header(number, line, column=self._header.column)
        if not header or not header.value_names:
            return False
        prose = is_comment(line) or header.separator == SPACES
        may_be_remark = prose and set(header.names) != set(self._header.names)
        if may_be_remark and (self._records.lines or not heads_data(self._file, header)):
            return False
        if "row" in self._header.names and "row" not in header.names:
            return False
        self._unreadable.leave_out()
        self._begin(header)
        return True

    def _add(self, number: int, line: str) -> None:
        header = self._header if self._fitted else self._header.fitted_to(line)
        cells = split_cells(line, header.separator, self._run_on(number) if '"' in line else ())
        # A line may be cut just after a separator, too.
        ends_open = number == self._unended_line and cells[self._needed - 1 :] == [""]
        short = len(cells) < len(header.names) or ends_open
        if len(cells) != len(header.names):
            cells = self._even_out(cells, header)
        if self._row_at != 0 and _SUMMARY.fullmatch(cells[0]):
            raise LineError(f"{quoted(line)} is a summary among the readings. Delete it.")
        numbers, records = self._numbers, self._records
        row = None if self._row_at is None else numbers.whole(cells[self._row_at], number)
        values = [numbers.reading(cells[at], number) for at in self._values_at]

        self._unreadable.data_follows()
        self._header, self._fitted = header, True
        if row is not None:
            records.rows.append(row)
        records.values.extend(values)
        records.lines.append(number)
        if short:
            self._short_lines.append(number)

    def _even_out(self, cells: list[str], header: Header) -> list[str]:
        """Pad or trim the cells to the columns, if it is plain which are lacking or spare."""
        width = len(header.names)
        counts = f"the line has {len(cells)} cells, but the header has {width}."
        if len(cells) < width:
            if header.separator == SPACES and 1 < len(cells) < self._needed:
                raise LineError(f"{counts} Write NaN for a lost reading.")
            return cells + [""] * (width - len(cells))
        # Digits that spill into an unused last column may be the rest of a reading.
        spill = cells[self._needed :]
        last = cells[self._needed - 1].lstrip(" +-")
        if header.separator == "," and last.isdecimal() and spill[0].isdecimal():
            spare = spill
        else:
            spare = cells[width:] if header.separator != SPACES else spill[:1] + cells[width:]
        if any(map(is_number, spare)):
            raise LineError(
                f"{counts} If {quoted(header.separator.join(cells))} has decimal commas or "
                "thousands separators, save it with semicolons; otherwise name every column."
            )
        return cells[:width]

    def _run_on(self, start: int) -> Iterator[str]:
        """The further lines of a quoted cell, which must not swallow a line of data."""
        swallowed = False
        for _, line in islice(self._lines, _MOST_LINES_IN_A_CELL):
            cells = line.split(self._header.separator)
            swallowed |= bool(line)
            if self._header.has_numbers(cells):
                break
            yield line
        message = "a quote is opened and not closed. Close it or delete it."
        raise self._file.error(message, start) if swallowed else LineError(message)

    def _set_aside(self, number: int, line: str, error: LineError) -> None:
        """Handle a line that gave no numbers: a new header, an error, or a line to leave out."""
        if self._take_header(number, line):
            return
        cells = split_cells(line, self._header.separator)
        row = cells[self._row_at] if self._row_at is not None and self._row_at < len(cells) else "x"
        is_whole_line = len(cells) >= len(self._header.names) and number != self._unended_line
        if is_whole_line and is_number(row) and not _SUMMARY.fullmatch(cells[0]):
            raise self._file.error(error, number)
        used = [self._row_at or 0, *self._values_at]
        has_data = any(re.match(r"\W*\d", cells[at]) for at in used if at < len(cells))
        # Without rows, a word such as "timeout" may stand in a reading's place.
        keeps_order = self._row_at is not None or not self._records.lines
        harmless = is_missing(row) or (keeps_order and not has_data)
        self._unreadable.add(number, line, error, harmless=harmless)

    def _drop_cut_line(self) -> None:
        short, records = self._short_lines, self._records
        if not short or short[-1] != records.lines[-1]:
            return
        # Some programs drop every empty last cell, and then a short line is not a cut one.
        if len(short) == 1 or records.last_is_incomplete():
            records.pop()
            self._warn("the last line lacks columns, so it is left out.", short[-1])

    def _warn(self, message: str, line: int) -> None:
        self._records.warnings.append(self._file.locate(message, line))
