"""Reading a permutation file: the Hadamard column of each cell."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_py.sensing.plan import Integers
from firmware_py.sensing.tables.lists import find_layout, read_list
from firmware_py.sensing.tables.sizes import check_range
from firmware_py.sensing.tables.source import Source
from firmware_py.size import Size


@dataclass(frozen=True)
class Permutation:
    source: Source
    lines: NDArray[np.intc]
    columns: Integers
    warnings: list[str]

    def check_fits(self, size: Size) -> None:
        count = len(self.columns)
        if count != size.cells:
            raise self.source.error(
                f"the permutation has {count} numbers, but {size} has {size.cells} cells. "
                "Check --size and the file.",
                self.lines[min(size.cells, count - 1)],
            )
        check_range(self.source, self.lines, self.columns, size, "column")


def read_permutation(path: Path) -> Permutation:
    source = Source.read(path)
    layout = find_layout(source, whole=True)
    records = read_list(source, layout, per_line=None, whole=True)
    columns = np.frombuffer(records.values).astype(np.int64)
    lines = np.frombuffer(records.lines, np.intc)
    # Beside an index column, numbers repeat as those of no permutation do.
    indexed = layout.widths <= {1, 2} and len(columns) > 4 and np.all(np.diff(columns[::2]) == 1)
    if indexed and len(columns) % 2 == 0:
        columns, lines = columns[1::2], lines[1::2]

    order = np.argsort(columns, kind="stable")
    if (repeats := order[1:][np.diff(columns[order]) == 0]).size:
        column = columns[repeats.min()]
        raise source.error(
            f"column {column} is in line {lines[np.argmax(columns == column)]} already. "
            "Give each cell a column of its own.",
            lines[repeats.min()],
        )
    if columns.min() == 1 and columns.max() == len(columns):
        raise source.error(
            f"the columns run from 1 to {len(columns)}, but are numbered from 0. "
            "Subtract 1 from each.",
            lines[columns.argmax()],
        )
    return Permutation(source, lines, columns, records.warnings)
