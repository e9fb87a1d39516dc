"""Joining a file's readings to the patterns that they were taken with."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.inputs.tables.array_readings import SQUARE_ORDERS, read_any
from firmware_py.inputs.tables.permutation import Permutation, read_permutation
from firmware_py.inputs.tables.readings import FileReadings
from firmware_py.inputs.tables.sizes import check_coverage, check_in_matrix, size_of_rows, square_of
from firmware_py.inputs.tables.text_file import TextFile
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.orders import list_plan, usual_orders
from firmware_py.patterns.plan import Plan


@dataclass(frozen=True)
class Table:
    """The readings of a file, with the patterns that they belong to."""

    plan: Plan
    """One row for each line, in the order taken, repeats included."""

    readings: Doubles
    """(channels, lines), with NaN for a lost reading."""

    complements: Doubles | None
    warnings: list[str]
    order: str
    """The name of the order that `plan` is in."""
    other_orders: list[str]
    """Those that the file may be in as well."""
    plan_in: Callable[[str, int], Plan]
    """The plan of so many first lines, in one of those."""
    has_rows: bool
    """Whether the file has a column `row`."""


def load_table(
    path: Path,
    *,
    size: Size | None,
    permutation: Path | None,
    patterns: str | None,
    pairs: bool,
    seed: int,
    column: str | None = None,
) -> Table:
    """Read a table or a bare list. The other arguments are the flags of `reconstruct`."""
    readings = read_any(path, size, patterns, pairs=pairs, column=column)
    size = size or readings.size
    if readings.rows is None and patterns is None:
        raise readings.file.error(
            "there is no column `row`, so nothing tells which pattern a reading belongs to. "
            "Pass --patterns, and --pairs if each is followed by its complement."
        )
    is_plain_list = readings.rows is None and readings.complements is None and not permutation
    if patterns == "raster" and not is_plain_list:
        raise readings.file.error(
            "a raster is a list with one reading for each cell, and has no Hadamard rows, "
            "complements or permutation. Leave those out, or name another pattern set."
        )
    given = read_permutation(permutation) if permutation else None
    warnings = readings.warnings + (given.warnings if given else [])
    if size is None:
        size = _implied_size(readings, given)
        warnings.append(f"the size is taken to be {size}. Pass --size if it is another.")
    if given:
        given.check_fits(size)

    if readings.rows is None:
        assert patterns is not None
        plan = _plan_of_list(readings, patterns, size, seed)
    else:
        check_in_matrix(readings.file, readings.lines, readings.rows, size, "row")
        plan = HadamardPlan(size, readings.rows, np.arange(size.cells))
        if not given and not readings.size:
            warnings += check_coverage(readings.file, readings.lines, readings.rows, size)
            if patterns:
                _check_unpermuted(readings.file, patterns, size, seed)
    if given:
        plan = HadamardPlan(size, plan.rows, given.columns)
    is_square, is_list = readings.size is not None, readings.rows is None
    order = patterns if patterns and (is_list or is_square) else "natural"
    is_in_turn = is_list or np.array_equal(plan.rows, np.arange(len(plan.rows)))
    orders = usual_orders(size) if is_in_turn and not given else []
    places = np.arange(len(plan.rows))
    if is_square:
        orders = [*SQUARE_ORDERS] if "natural" in usual_orders(size) and not given else []
        places = places if readings.places is None else readings.places

    def plan_in(name: str, count: int) -> Plan:
        wanted = places[:count]
        other = list_plan(SQUARE_ORDERS[name] if is_square else name, size, wanted[-1] + 1, seed)
        return replace(other, rows=other.rows[wanted[wanted < len(other.rows)]])

    has_rows = not (is_list or is_square)
    values, complements = readings.values, readings.complements
    return Table(plan, values, complements, warnings, order, orders, plan_in, has_rows)


def _implied_size(readings: FileReadings, permutation: Permutation | None) -> Size:
    if permutation:
        count = len(permutation.columns)
        size, evidence = square_of(count), f"the {count} cells of the permutation"
    elif readings.rows is None:
        count = len(readings.lines)
        size, evidence = square_of(count), f"{count} patterns"
    else:
        size, evidence = size_of_rows(readings.rows), f"rows up to {readings.rows.max()}"
    if size is None:
        raise readings.file.error(
            f"{evidence} do not tell the picture's size. Pass --size WxH{_pairs_hint(readings)}."
        )
    return size


def _plan_of_list(readings: FileReadings, patterns: str, size: Size, seed: int) -> Plan:
    count = len(readings.lines)
    plan = list_plan(patterns, size, count, seed)
    if len(plan.rows) < count:
        raise readings.file.error(
            f"the list has {count} patterns, but {size} has only {len(plan.rows)}. "
            f"Check --size{_pairs_hint(readings)}.",
            readings.lines[len(plan.rows)],
        )
    return plan


def _check_unpermuted(file: TextFile, patterns: str, size: Size, seed: int) -> None:
    plan = list_plan(patterns, size, 1, seed)
    columns = plan.hadamard_columns()
    if columns is not None and np.any(columns != np.arange(size.cells)):
        raise file.error(
            f"{patterns} patterns at {plan.size} have a permutation, which a table does not hold. "
            "Pass --permutation with the permutation.txt that belongs to these readings."
        )


def _pairs_hint(readings: FileReadings) -> str:
    unpaired_list = readings.rows is None and readings.complements is None
    return ", and pass --pairs if patterns and complements come in turn" if unpaired_list else ""
