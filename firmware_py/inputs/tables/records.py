"""The numbers of a file as they are gathered, and the lines that gave none."""

import math
from array import array
from dataclasses import dataclass, field

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted
from firmware_py.inputs.tables.text_file import MOST_FOOTER_LINES, LineError, TextFile


@dataclass
class TableRows:
    """One record for each line of a table, or each number of a list."""

    width: int
    """How many `values` a record has."""
    names: tuple[str, ...] = ("reading",)
    values: "array[float]" = field(default_factory=lambda: array("d"))
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    """Empty if the file has no column `row`."""
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    gaps: "array[int]" = field(default_factory=lambda: array("i"))
    """The empty lines that may each be a lost reading."""
    warnings: list[str] = field(default_factory=list)

    def last_is_incomplete(self) -> bool:
        """Whether the last record has a lost reading."""
        return any(map(math.isnan, self.values[-self.width :]))

    def pop(self) -> None:
        """Remove the last record."""
        del self.values[-self.width :], self.rows[-1:], self.lines[-1:]


class UnreadableLines:
    """Lines that cannot be read. As a footer they are left out, but amid data they are errors."""

    def __init__(self, file: TextFile, warnings: list[str]) -> None:
        self._file = file
        self._warnings = warnings
        self._first = (0, "")
        self._count = 0
        self._error: InputError | None = None
        self._since_data = 0

    def add(self, number: int, line: str, error: LineError, *, harmless: bool = False) -> None:
        """Set a line aside. A `harmless` one holds no reading, so it may stand anywhere."""
        if not self._count:
            self._first = number, line
        self._count += 1
        self._since_data += 1
        if self._since_data > MOST_FOOTER_LINES:
            raise self._error or self._file.error(error, number)
        if not harmless and not self._error:
            self._error = self._file.error(error, number)

    def data_follows(self) -> None:
        """Note a line of data. Raises the error of any unreadable line that came before it."""
        if self._error:
            raise self._error
        self._since_data = 0

    def leave_out(self) -> None:
        """Forgive the lines so far: a new header follows, so they were a footer or a title."""
        self._error = None

    def finish(self, records: TableRows) -> None:
        """Warn of the lines that were left out, or raise InputError if there was no data at all."""
        if not records.lines:
            raise self._error or self._file.error("there are no numbers. Check the file.")
        if self._count:
            number, line = self._first
            others = f", and so are {self._count - 1} more lines" if self._count > 1 else ""
            message = f"{quoted(line)} is cut off or is not data, so it is left out{others}."
            self._warnings.append(self._file.locate(message, number))
