"""Finding a table's header, and from it the columns and the separator."""

import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache

from firmware_py.files.text import quoted
from firmware_py.inputs.tables.notation import is_number
from firmware_py.inputs.tables.text_file import SPACES, TextFile, is_comment, split_cells

COLOURS = ("red", "green", "blue")
COLOUR_COMPLEMENTS = tuple(f"{colour}_complement" for colour in COLOURS)

_NAMES = {"row", "reading", "complement", *COLOURS, *COLOUR_COMPLEMENTS}
_LINES_BEFORE_DATA, _MOST_LISTED = 50, 20
# Takes in "compliment" and "complementary", but not "comment".
_ALIKE = 0.85
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]")
_COMMENT_MARK = re.compile(r"\s*(?:#+|%+|//)\s*(?:(?:columns|fields):)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """A table's header: its line number, separator and column names."""

    line: int
    separator: str
    names: tuple[str, ...]
    """Of every column, in lower case and without units."""
    column: str | None = None
    """The user's name for the column of readings, which `names` has as `reading`."""

    @property
    def value_names(self) -> tuple[str, ...]:
        """The columns of light that are read: the readings, then any complements."""
        readings, complements = ("reading",), ("complement",)
        for group in (COLOURS + COLOUR_COMPLEMENTS, COLOURS, readings + complements, readings):
            if set(group) <= set(self.names):
                return group
        return ()

    @property
    def used_names(self) -> tuple[str, ...]:
        """The columns that are read: any `row`, then `value_names`."""
        return ("row", *self.value_names) if "row" in self.names else self.value_names

    @property
    def used_at(self) -> list[int]:
        """The place of each of `used_names` among the columns."""
        return [self.names.index(name) for name in self.used_names]

    def has_numbers(self, cells: list[str]) -> bool:
        """Whether a line's cells have a number in every column that is read."""
        return all(at < len(cells) and is_number(cells[at]) for at in self.used_at)

    def fitted_to(self, line: str) -> "Header":
        """This header with the separator of a line of data, since np.savetxt lets them differ."""
        for separator in (self.separator, *_SEPARATORS):
            cells = split_cells(line, separator)
            if len(cells) >= len(self.names) and is_number(cells[self.used_at[0]]):
                return replace(self, separator=separator)
        return self


def find_header(file: TextFile, column: str | None = None) -> Header | None:
    """Find a table's header. None for a bare list, which has no header or just one name."""
    headers = [header for line in file.head if (header := parse_header(*line, column=column))]
    if column:
        # A name that is a number may stand among the data too.
        first = next((n for n, line in file.head if not is_comment(line) and line.strip()), 0)
        last = first if is_number(column) else len(file.head)
        headers = [each for each in headers if each.value_names and each.line <= last]
    if full := [header for header in headers if "row" in header.names and header.value_names]:
        # A title such as "One reading for each row" parses as a header too.
        likely = (each for each in full if each.separator != SPACES or heads_data(file, each))
        return next(likely, full[0])
    for header in sorted(headers, key=lambda header: "row" not in header.names):
        data = next((line for line in _lines_below(file, header) if re.search(r"\d", line)), "")
        cells = split_cells(data, header.separator)
        is_table = len(header.names) > 1 or header.names == ("row",)
        # Otherwise it is a title that happens to have one of our words in it.
        if is_table and len(cells) == len(header.names) and any(map(is_number, cells)):
            if header.value_names:
                return header
            if not any(other.value_names for other in headers):
                raise file.error(
                    "the header has no column `reading`, nor `red`, `green` and `blue`. "
                    + choose_among(header.names),
                    header.line,
                )
    return None


def heads_data(file: TextFile, header: Header) -> bool:
    """Whether a line soon after the header has numbers in the columns that it names."""
    return any(
        header.has_numbers(split_cells(line, header.fitted_to(line).separator))
        for line in _lines_below(file, header)
    )


def column_names(file: TextFile) -> list[str]:
    """The words that stand above the first numbers, one for each, as the file spells them."""
    lines = [line for _, line in file.head if line.strip()]
    for separator in _SEPARATORS:
        rows = [split_cells(line, separator) for line in lines]
        at = next((k for k, row in enumerate(rows) if row[1:] and is_number(row[-1])), 0)
        for row in rows[max(at - 2, 0) : at]:  # Units may stand between.
            if len(row) == len(rows[at]) and any(re.search(r"[^\W\d]", cell) for cell in row):
                return [cell.strip(" #%") for cell in row]
    return []


def choose_among(names: Sequence[str]) -> str:
    """The advice to name one of these columns."""
    listed = ", ".join(map(quoted, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
    return f"Pass --column with the one that holds the readings: {listed}."


def parse_header(
    number: int, line: str, known: Set[str] = _NAMES, column: str | None = None
) -> Header | None:
    """The line as a header, if it names any `known` column, or the user's `column` of readings."""
    line, renamed = _UNIT.sub("", line.lower()), {}
    if own := _name(_UNIT.sub("", (column or "").lower())):
        renamed = {name: f"other_{name}" for name in _NAMES - {"row", "complement"}}
        renamed |= {own: "reading", f"{own}_complement": "complement"}
    elif not any(name in line for name in known):
        return None
    # In "#,row,reading" the hash is the name of a column.
    if (mark := _COMMENT_MARK.match(line)) and not re.match(r"\s*#[,;\t|]", line):
        line = line[mark.end() :]
    headers = [
        Header(number, separator, tuple(renamed.get(name, name) for name in names), column)
        for separator in _SEPARATORS
        for names in [map(_name, split_cells(line, separator))]
    ]
    best = max(headers, key=lambda header: len(known & set(header.names)))
    return best if known & set(best.names) else None


def check_names(file: TextFile, header: Header) -> None:
    """Raise InputError if a column that is read has its name twice."""
    for name in header.used_names:
        if header.names.count(name) > 1:
            message = f"two columns are named `{name}`. Rename the one that is not meant."
            raise file.error(message, header.line)


def unused_columns(header: Header) -> Iterator[str]:
    """Warnings of columns that are ignored, though they seem meant to be read."""
    for name in header.names:
        if name in ("reading", "complement") and name not in header.used_names:
            yield f"the column `{name}` is not used in a colour table."
    if "complement" not in header.names and header.value_names == ("reading",):
        for name in get_close_matches("complement", header.names, n=1, cutoff=_ALIKE):
            yield f"the column {quoted(name)} is not used. Name it `complement` if it is that."


def _lines_below(file: TextFile, header: Header) -> Iterator[str]:
    below = file.head[header.line : header.line + _LINES_BEFORE_DATA]
    return (line for _, line in below if not is_comment(line))


@lru_cache(maxsize=256)
def _name(cell: str) -> str:
    words = re.findall(r"[^\W_]+", re.sub(r"/ ?\w{1,6}\s*$", "", cell))
    name = "_".join(words)
    return name.removesuffix("s") if name.removesuffix("s") in _NAMES else name
