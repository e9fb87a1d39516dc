"""Which picture size a file implies, and whether it fits the one given."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Integers, next_power_of_two
from firmware_py.base.size import LARGEST_SIDE, SMALLEST_SIDE, Size
from firmware_py.inputs.tables.text_file import TextFile

# Fewer rows than this may all be low by chance.
_ROWS_TO_TELL = 16


def square_of(cells: int) -> Size | None:
    """The square size with so many cells, if there is one within the limits."""
    side = math.isqrt(cells)
    fits = side * side == cells and SMALLEST_SIDE <= side <= LARGEST_SIDE
    return Size(side, side) if fits else None


def size_of_rows(rows: Integers) -> Size | None:
    """The square whose Hadamard matrix the rows spread over."""
    if len(np.unique(rows[:10_000])) < _ROWS_TO_TELL:
        return None
    # Rows numbered from 1 should meet the message about that.
    highest = int(rows.max()) - (rows.min() == 1)
    return square_of(next_power_of_two(max(int(highest), 0) + 1))


def check_in_matrix(
    file: TextFile, lines: NDArray[np.intc], numbers: Integers, size: Size, noun: str
) -> None:
    """Check that rows or columns lie in the Hadamard matrix of `size`."""
    order = next_power_of_two(size.width) * next_power_of_two(size.height)
    if not (outside := np.flatnonzero((numbers < 0) | (numbers >= order))).size:
        return
    number = numbers[outside[0]]
    if number < 0:
        advice = "Correct the negative number."
    elif numbers.max() == order and numbers.min() > 0:
        advice = "If they are numbered from 1, subtract 1 from each."
    elif implied := size_of_rows(numbers):
        advice = f"Check --size: the {noun}s would fit {implied}."
    else:
        advice = "Check --size and the line."
    raise file.error(
        f"{noun} {number} does not fit {size}, whose {noun}s run from 0 to {order - 1}. {advice}",
        lines[outside[0]],
    )


def check_coverage(
    file: TextFile, lines: NDArray[np.intc], rows: Integers, size: Size
) -> list[str]:
    """Refuse the whole table of another size, and warn of what looks like part of one."""
    count, highest = int(np.count_nonzero(np.bincount(rows))), int(rows.max())
    implied = size_of_rows(rows)
    if implied and count == implied.cells != size.cells:
        raise file.error(
            f"the rows end at {highest} with none missing, which is a whole {implied} table and "
            f"not one of {size}. Pass --size {implied}, or --permutation if it is part of {size}.",
            lines[rows.argmax()],
        )
    if count >= _ROWS_TO_TELL and 2 * highest < next_power_of_two(size.cells):
        message = f"no row is above {highest}, so the {size} picture repeats itself. Check --size."
        return [file.locate(message)]
    return []
