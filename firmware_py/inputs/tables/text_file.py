"""A text file as numbered lines and cells, and errors that name a line of it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.files.text import read_text

# A full 2048x2048 list of pairs has 8.4 million lines, and a full colour table 420 MB.
MOST_BYTES = 500_000_000
MOST_LINES = 10_000_000
MOST_TITLE_LINES = 1000
MOST_FOOTER_LINES = 20
LONGEST_TABLE_LINE = 10_000

SPACES = " "
"""As a separator, any run of spaces and tabs."""

_BLOCK_CHARACTERS = 1 << 16
# A spreadsheet's errors, such as #N/A, begin like comments but stand for lost readings.
_HASH = r"#(?!N/?[AVD]\b|[A-Z/0]{3,12}[!?])"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|%|//|```|~~~)')
_TRAILING_COMMENT = re.compile(r" #(?= |[a-z])")
_EMPTY = re.compile(r'[\s,;|"]*')

Line = tuple[int, str]
"""A line's number, counted from 1, and its text."""


class LineError(Exception):
    """What is wrong with a line, and the fix. Whoever knows the line adds its number."""


@dataclass(frozen=True)
class TextFile:
    """The whole text of a user's file, with its path for messages."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "TextFile":
        """Read a file. Raises InputError if it is empty or over a limit."""
        file = cls(path, read_text(path, limit=MOST_BYTES))
        if is_empty(file.text):
            raise file.error("the file is empty. Check that it was saved.")
        if file.text.count("\n") > MOST_LINES:
            raise file.error(f"the file is over the limit of {MOST_LINES:,} lines. Shorten it.")
        return file

    def lines(self) -> Iterator[Line]:
        return enumerate(pieces(self.text, "\n"), start=1)

    @cached_property
    def head(self) -> list[Line]:
        """The lines in which a header may stand. One too long to be a header comes back empty."""
        lines = islice(self.lines(), MOST_TITLE_LINES + 1)
        return [(number, line if len(line) <= LONGEST_TABLE_LINE else "") for number, line in lines]

    def error(self, message: object, line: int | None = None) -> InputError:
        """An InputError that names the file and the line, for the caller to raise."""
        return InputError(self.locate(message, line))

    def locate(self, message: object, line: int | None = None) -> str:
        """The message with the file and the line in front of it."""
        return f"{self.path}, line {line}: {message}" if line else f"{self.path}: {message}"


def pieces(text: str, separator: str) -> Iterator[str]:
    """`text.split(separator)`, without holding millions of strings at once."""
    start = 0
    while (end := text.find(separator, start + _BLOCK_CHARACTERS)) >= 0:
        yield from text[start:end].split(separator)
        start = end + 1
    yield from text[start:].split(separator)


def is_empty(line: str) -> bool:
    """Whether the line has nothing but spaces, separators and quotes."""
    return _EMPTY.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    """Whether the line begins with #, % or //, or is a Markdown fence."""
    return _COMMENT.match(line) is not None


def without_comment(line: str) -> str:
    """The line without any trailing # comment."""
    if "#" in line and '"' not in line:
        return _TRAILING_COMMENT.split(line, maxsplit=1)[0]
    return line


def split_cells(line: str, separator: str, following: Iterable[str] = ()) -> list[str]:
    """Split a line into cells. A quoted cell may run on into the `following` lines."""
    if '"' not in line or separator == "\n":
        return line.split() if separator == SPACES else line.split(separator)
    if separator == SPACES:
        line = line.replace("\t", " ").strip()
    lines = chain([line], following)
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise LineError("a quoted cell is too long. Close its quotes.") from None
