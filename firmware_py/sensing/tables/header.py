"""Finding a table's header, and from it the columns and the separator."""

import re
from collections.abc import Set
from dataclasses import dataclass, replace
from functools import lru_cache

from firmware_py.sensing.tables.notation import is_number
from firmware_py.sensing.tables.source import (
    SPACES,
    LineError,
    Source,
    is_comment,
    split,
)

COLOURS = ("red", "green", "blue")
COLOUR_COMPLEMENTS = tuple(f"{colour}_complement" for colour in COLOURS)

_NAMES = {"row", "reading", "complement", *COLOURS, *COLOUR_COMPLEMENTS}
_LINES_BEFORE_DATA = 50
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]")
_COMMENT_MARK = re.compile(r"\s*(?:#+|%+|//)\s*(?:(?:columns|fields):)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: tuple[str, ...]
    """Of every column, in lower case and without units."""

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
        return ("row", *self.value_names) if "row" in self.names else self.value_names

    def fitted_to(self, line: str) -> "Header":
        """With the separator of a line of data: np.savetxt takes any header for any data."""
        for separator in (self.separator, *_SEPARATORS):
            cells = split(line, separator)
            if len(cells) >= len(self.names) and is_number(
                cells[self.names.index(self.used_names[0])]
            ):
                return replace(self, separator=separator)
        return self


def find_header(source: Source) -> Header | None:
    """The header of a table. A bare list has none, or just one name."""
    lines = source.head()
    headers = [header for line in lines if (header := parse_header(*line))]
    for header in sorted(headers, key=lambda header: "row" not in header.names):
        if "row" in header.names and header.value_names:
            return header
        below = lines[header.line : header.line + _LINES_BEFORE_DATA]
        following = (text for _, text in below if not is_comment(text))
        data = next((text for text in following if re.search(r"\d", text)), "")
        cells = split(data, header.separator)
        # Otherwise it is a title that happens to have one of our words in it.
        if len(cells) == len(header.names) > 1 and any(map(is_number, cells)):
            if header.value_names:
                return header
            if not any(other.value_names for other in headers):
                raise source.error(
                    "the header has no column `reading`, nor `red`, `green` and `blue`. "
                    "Give that name to the column of readings.",
                    header.line,
                )
    return None


def parse_header(number: int, line: str, known: Set[str] = _NAMES) -> Header | None:
    """The line as a header, if it names any `known` column."""
    line = _UNIT.sub("", line.lower())
    if not any(name in line for name in known):
        return None
    # In "#,row,reading" the hash is the name of a column.
    if (mark := _COMMENT_MARK.match(line)) and not re.match(r"\s*#[,;\t|]", line):
        line = line[mark.end() :]
    headers = [
        Header(number, separator, tuple(map(_name, split(line, separator))))
        for separator in _SEPARATORS
    ]
    best = max(headers, key=lambda header: len(known & set(header.names)))
    return best if known & set(best.names) else None


def check_names(header: Header) -> None:
    for name in header.used_names:
        if header.names.count(name) > 1:
            raise LineError(f"two columns are named `{name}`. Rename the one that is not meant.")


@lru_cache(maxsize=256)
def _name(cell: str) -> str:
    words = re.findall(r"[^\W_]+", re.sub(r"/ ?\w{1,6}\s*$", "", cell))
    name = "_".join(words)
    return name.removesuffix("s") if name.removesuffix("s") in _NAMES else name
