"""Parsing numbers, with the decimal mark decided from the whole file."""

import math
import re
from collections.abc import Callable
from typing import TypeVar

from firmware_py.files.text import quoted
from firmware_py.inputs.tables.text_file import LineError, TextFile

_Parsed = TypeVar("_Parsed")

_LONGEST_NUMBER = 64
_LARGEST_WHOLE = 10**15
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN_SIGNS = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{RIGHT SINGLE QUOTATION MARK}"
    "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
    "\N{FULLWIDTH FULL STOP}\N{FULLWIDTH COMMA}\N{FULLWIDTH HYPHEN-MINUS}",
    "---'   .,-",
    "\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}",
)
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|\N{INFINITY})|n/?a|n\.a\.|<na>|null|none|nil|missing|\\n|-+|\?|\."
    r"|#n/?[avd]|#[a-z/0]+[!?]|-?1\.#(?:inf|ind|qnan)0*",
    re.IGNORECASE,
)
# By decimal mark. The groups of two are India's: 12,34,567.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)"
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:{re.escape(other)}\d\d)+"
        rf"[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", f"{other}' ") for mark, other in _OTHER_MARK.items()}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_meanings(_tidy(cell)))


def is_missing(cell: str) -> bool:
    """Whether the cell marks a lost reading, as an empty one, NaN or #N/A does."""
    return _MISSING.fullmatch(_tidy(cell)) is not None


class NumberReader:
    """Reads cells, and learns from them whether the decimal mark is a point or a comma."""

    def __init__(self) -> None:
        self.mark: str | None = None
        self.proof = ""
        """The cell that showed the mark."""
        self.ambiguous: dict[str, tuple[int, str]] = {}
        """By mark, the first line and cell like 1,234 that came before any proof."""
        self.saw_hundreds = False
        """Whether there are readings like 987, beside which 1.234 may well be a count."""

    def reading(self, cell: str, line: int) -> float:
        """The cell's value, which is not finite for a lost reading."""
        # Nearly every cell takes this short cut.
        if self.mark and _OTHER_MARK[self.mark] not in cell and "_" not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        if cell.isdecimal():
            self.saw_hundreds |= len(cell) == 3
            return float(cell)
        if meanings := _meanings(_tidy(cell)):
            return self._choose(meanings, cell, line)
        if is_missing(cell):
            return math.nan
        raise LineError(f"{quoted(cell)} is not a number. Correct it, or write NaN if it is lost.")

    def whole(self, cell: str, line: int) -> int:
        """The cell's value as a row or column number."""
        if cell.isdecimal() and len(cell) < 16:
            return int(cell)
        meanings = {
            mark: value
            for mark, value in _meanings(_tidy(cell)).items()
            if value.is_integer() and abs(value) < _LARGEST_WHOLE
        }
        if not meanings:
            raise LineError(f"{quoted(cell)} is not a row or column number. Write a whole number.")
        return int(self._choose(meanings, cell, line))

    def _choose(self, meanings: dict[str, float], cell: str, line: int) -> float:
        if self.mark in meanings:
            return meanings[self.mark]
        if self.mark:
            raise LineError(
                f"{quoted(cell)} and the earlier {quoted(self.proof)} do not have the same decimal "
                "mark. Write all numbers alike, with no thousands separators."
            )
        if len(meanings) == 1:
            (self.mark,), self.proof = meanings, cell
            return meanings[self.mark]
        mark = "," if "," in cell else "."
        if meanings["."] != meanings[","]:
            self.ambiguous.setdefault(mark, (line, cell))
        return meanings[mark]


def read_numbers(
    file: TextFile, separator: str, read: Callable[[NumberReader], _Parsed]
) -> _Parsed:
    """Call `read`, and once more if a late cell shows that early ones had thousands separators."""
    numbers = NumberReader()
    result = read(numbers)
    if numbers.mark:
        return read(numbers) if _OTHER_MARK[numbers.mark] in numbers.ambiguous else result
    point_is_decimal = separator == "," or (separator != ";" and not numbers.saw_hundreds)
    for mark, (line, cell) in numbers.ambiguous.items():
        if mark == "," or not point_is_decimal:
            raise file.error(
                f"{quoted(cell)} may have a decimal mark or a thousands separator, and no other "
                "number tells. Save it with four decimals, or with no thousands separators.",
                line,
            )
    return result


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)
    # Spreadsheets mark a number as text with '12 or ="12".
    return cell.strip().removeprefix("=").strip("\"' ")


def _meanings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if len(cell) > _LONGEST_NUMBER:
        return {}
    return {
        mark: float(cell.translate(_TO_PYTHON[mark]))
        for mark, number in _NUMBER.items()
        if number.fullmatch(cell)
    }
