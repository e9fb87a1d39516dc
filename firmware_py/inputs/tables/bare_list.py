"""Reading a bare list of numbers: down the file, along a line, or both."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from firmware_py.files.text import quoted
from firmware_py.inputs.tables.notation import NumberReader, is_missing, is_number, read_numbers
from firmware_py.inputs.tables.records import TableRows, UnreadableLines
from firmware_py.inputs.tables.text_file import (
    LONGEST_TABLE_LINE,
    MOST_LINES,
    MOST_TITLE_LINES,
    SPACES,
    Line,
    LineError,
    TextFile,
    is_comment,
    is_empty,
    pieces,
    split_cells,
    without_comment,
)

# The layout is judged from this many lines. A judgement: ample evidence, and quick to study.
_SAMPLE_LINES = 2000
_ONE_A_LINE = "\n"
# In this many lines of decimals, some would begin with a zero: the odds against are 800 to 1.
_LINES_TO_TELL = 64
# Readings rise throughout this many lines once in 40,000 times.
_LINES_TO_COUNT = 8
# No reading has more thousands separators than this, so more part numbers of three digits.
_MOST_THOUSANDS = 4
_LEADING_ZERO = re.compile(r"[, ]0\d")


@dataclass(frozen=True)
class ListLayout:
    """How the numbers of a bare list are arranged in its file."""

    first_line: int
    separator: str
    margin: int
    """How many empty columns stand to the left of the numbers."""
    widths: frozenset[int]
    """How many cells the first lines have, less any empty ones at their ends."""
    lines: int
    """How many lines of numbers there are, counted no further than a sample."""


def find_layout(file: TextFile, *, pairs: bool = False, whole: bool = False) -> ListLayout:
    """Find where the numbers begin and what parts them. `whole` numbers have no decimal commas."""
    sample = list(islice(_number_lines(file), _SAMPLE_LINES))
    if not sample:
        raise file.error(
            "there is neither a list of numbers nor a table under a header such as `row,reading`. "
            f"Check the file: one of them must begin within {MOST_TITLE_LINES} lines."
        )
    try:
        separator = _separator([text for _, text in sample], pairs=pairs, whole=whole)
    except LineError as error:
        raise file.error(error, sample[0][0]) from None
    margin = min(len(text) - len(text.lstrip(separator)) for _, text in sample)
    # On a single line, empty first cells are lost readings.
    margin = margin if len(sample) > 1 and separator != SPACES else 0
    widths = {
        len(split_cells(text[margin:].rstrip(separator + " "), separator)) for _, text in sample
    }
    return ListLayout(sample[0][0], separator, margin, frozenset(widths), len(sample))


def read_list(
    file: TextFile, layout: ListLayout, *, per_line: int | None, whole: bool
) -> TableRows:
    """Read the numbers in order. With `per_line`, a line has that many places, filled or not."""
    return read_numbers(
        file, layout.separator, lambda numbers: _read(file, layout, numbers, per_line, whole)
    )


def _read(
    file: TextFile, layout: ListLayout, numbers: NumberReader, per_line: int | None, whole: bool
) -> TableRows:
    records = TableRows(width=1)
    unreadable = UnreadableLines(file, records.warnings)
    lines = file.lines()
    titles = {line for _, line in islice(lines, layout.first_line - 1)}
    convert = numbers.whole if whole else numbers.reading
    for number, line in lines:
        if not line[:1].isdecimal() and is_empty(line):
            if per_line == 1 or line.strip(" "):
                records.gaps.append(number)
        elif line in titles or is_comment(line):
            # Empty lines before a remark only set it off.
            while records.gaps and records.gaps[-1] == (number := number - 1):
                records.gaps.pop()
        else:
            before = len(records.values)
            try:
                text = without_comment(line).removeprefix(layout.separator * layout.margin)
                for cell in _cells(text, layout.separator, per_line):
                    records.values.append(convert(cell, number))
                    records.lines.append(number)
            except LineError as error:
                del records.values[before:], records.lines[before:]
                unreadable.add(number, line, error)
            else:
                unreadable.data_follows()
            if len(records.lines) > MOST_LINES:
                raise file.error(f"the list is over the limit of {MOST_LINES:,} numbers.", number)
    unreadable.finish(records)
    return records


def _cells(line: str, separator: str, per_line: int | None) -> Iterator[str] | list[str]:
    if separator == _ONE_A_LINE:
        return [line]
    if per_line is None:
        line = line.rstrip(separator + " \t")
        if len(line) > LONGEST_TABLE_LINE:
            return _cells_of_long_line(line, separator)
        return split_cells(line, separator)
    if len(line) <= LONGEST_TABLE_LINE:
        cells = split_cells(line, separator)
        if len(cells) >= per_line and is_empty("".join(cells[per_line:])):
            return cells[:per_line]
    raise LineError(
        f"{quoted(line)} does not have {per_line} cells as the first lines do. "
        "Correct it, and write NaN for a lost reading."
    )


def _cells_of_long_line(line: str, separator: str) -> Iterator[str]:
    if separator == SPACES:
        return (cell[0] for cell in islice(re.finditer(r"\S+", line), MOST_LINES + 1))
    if separator == "," and '"' in line:
        cells = re.finditer(r'(?:^|,) *("[^"]{0,64}"|[^,]*)', line)
        return (cell[1] for cell in islice(cells, MOST_LINES + 1))
    return islice(pieces(line, separator), MOST_LINES + 1)


def _number_lines(file: TextFile) -> Iterator[Line]:
    """The first lines that hold numbers, each cut to a length that is quick to study."""
    found = False
    for number, line in islice(file.lines(), MOST_TITLE_LINES + _SAMPLE_LINES):
        if number > MOST_TITLE_LINES + 1 and not found:
            return
        if len(line) > LONGEST_TABLE_LINE:
            line = line[:LONGEST_TABLE_LINE].rstrip("0123456789.+-eE").rstrip(",")
        line = without_comment(line)
        if not is_comment(line) and not is_empty(line) and _holds_numbers(line):
            found = True
            yield number, line


def _holds_numbers(line: str) -> bool:
    words = re.findall(r'[^\s,;"]+', line)[:100]
    if not re.search(r"\w", line):
        return False  # A rule under a title, or a dash for no unit.
    others = sum(not is_number(word) and not is_missing(word) for word in words)
    # A long line with a slip in it is still data, and must not pass for a title.
    return others <= len(words) // 8


def _separator(lines: list[str], *, pairs: bool, whole: bool) -> str:
    unquoted = [re.sub(r'"[^"]*"', "cell", line).strip(" ") for line in lines]
    text = "\n".join(unquoted)
    for separator in ";\t":
        if separator in text:
            return separator
    plainly_commas = bool(re.search(r"(?m), |,$", text)) or all(line[0] == "," for line in unquoted)
    separator = SPACES if " " in text and not plainly_commas else ","
    if separator not in text:
        return _ONE_A_LINE
    if plainly_commas or not all(is_number(line) or is_missing(line) for line in unquoted):
        has_decimals = _LEADING_ZERO.search(text) or re.search(r"\d,\d+, ", text)
        if separator == "," and not whole and "." not in text and has_decimals:
            raise LineError(
                f"{quoted(lines[0])} seems to have commas both in and between its numbers. "
                "Save it with semicolons or tabs between them."
            )
        return separator
    if min(line.count(separator) for line in unquoted) > _MOST_THOUSANDS:
        return separator
    return separator if _is_two_columns(unquoted, separator, pairs=pairs) else _ONE_A_LINE


def _rises(numbers: list[int]) -> bool:
    return all(first < second for first, second in pairwise(numbers))


def _is_two_columns(lines: list[str], separator: str, *, pairs: bool) -> bool:
    """Whether lines such as 512,498 or 512 498 each hold two numbers rather than one."""
    halves = [line.partition(separator) for line in lines if not is_missing(line)]
    lefts = [left for left, _, _ in halves]
    rights = [right for _, _, right in halves]
    # A count or a time beside 254.5 reads like thousands, which would not rise on every line.
    counts = [int(left) for left in lefts if left.isdecimal()]
    if len(counts) == len(lefts) >= _LINES_TO_COUNT and all(rights[:-1]) and _rises(counts):
        return True
    if not all(rights[:-1]) or any(_LEADING_ZERO.search(line) for line in lines):
        return False
    if set(lefts) <= {"0", "-0", "1"} or any("." in line for line in lines):
        return False
    varied = len(set(lefts)) > 8 and len(set(rights)) > 10
    if varied and len(lines) >= _LINES_TO_TELL:
        return True
    if pairs or separator == SPACES or (lefts[0] == "0" and len(set(lefts)) == len(lefts)):
        raise LineError(
            f"{quoted(lines[0])} may be one number or two, and no other line tells. "
            "Write decimal points and no thousands separators, or put semicolons between numbers."
        )
    return False
