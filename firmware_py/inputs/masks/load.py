"""Measurements from a user's own masks and a list of their readings."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.imaging.available_memory import spare_bytes
from firmware_py.inputs.hypotheses.mask_model import MaskModel
from firmware_py.inputs.hypotheses.masks import mask_shift
from firmware_py.inputs.hypotheses.selection import SHIFTS, shift_frames
from firmware_py.inputs.masks.measure import measure_masks, steady_differences
from firmware_py.inputs.masks.outliers import outlying
from firmware_py.inputs.masks.shown import ROUNDING, WHITES
from firmware_py.inputs.source import TableOptions
from firmware_py.inputs.tables.array_readings import read_any
from firmware_py.inputs.tables.mask_file import MaskFile, find_masks
from firmware_py.inputs.tables.readings import FileReadings
from firmware_py.patterns.masks import check_limits, mask_bytes, mask_plan
from firmware_py.preprocess.result import LeftOut, Preprocessed
from kernels.arrays import Floats


def load_with_masks(
    path: Path, given: TableOptions, first: int | None, noise: float | None
) -> Preprocessed:
    """Read the user's masks, and the list at `path` that has a reading for each."""
    assert given.masks
    for flag in ("patterns", "permutation"):
        if getattr(given, flag):
            raise InputError(f"--masks holds the patterns themselves: leave out --{flag}.")
    stored = find_masks(given.masks)
    readings = read_any(path, None, None, pairs=given.pairs, masks=stored, column=given.column)
    values, warnings = _values(readings, given.shift or 0), readings.warnings
    file = MaskFile.of(stored, values.shape[1], given.size)
    if (count := values.shape[1]) < (there := stored.shape[file.axis]):
        warnings.append(
            f"there are {there} masks and {count} readings, so the first {count} masks are used. "
            "If readings were lost on the way, write NaN in their places."
        )
    if first is not None and first > values.shape[1]:
        warnings.append(f"--first is {first}, but there are only {values.shape[1]} patterns.")
    values = values[:, :first]
    numbers = np.flatnonzero(np.isfinite(values).all(axis=0))
    if not len(numbers):
        raise readings.file.error("all readings are lost: there is no picture.")
    check_limits(len(numbers), file.size)
    if (needed := mask_bytes(len(numbers), file.size)) > (room := spare_bytes()):
        raise SlopecamError(
            f"not enough memory: {len(numbers)} masks of {file.size} need {needed / 1e6:.0f} MB, "
            f"and {room / 1e6:.0f} MB are available. Use fewer with --first."
        )
    is_paired = readings.complements is not None
    is_signed = is_paired or given.signal == "differences"

    def model_of(numbers: Integers, warnings: list[str]) -> MaskModel:
        blocks = _transmittances(file, numbers, is_signed, warnings)
        return MaskModel(mask_plan(file.size, numbers, blocks))

    model = model_of(numbers, warnings)
    shifts = SHIFTS if given.shift is None else (given.shift,)
    shift, guesses = mask_shift(
        model, {k: _values(readings, k).sum(axis=0)[numbers] for k in shifts}
    )
    if shift != shifts[0]:
        values = _values(readings, shift)[:, :first]
        numbers = np.flatnonzero(np.isfinite(values).all(axis=0))
        del model  # Two may not fit in memory.
        model = model_of(numbers, [])
    # Exact readings were computed, so they had no accidents.
    far = outlying(model, values[:, numbers]) & (noise != 0)
    if outliers := int(far.sum()):
        numbers = numbers[~far]
        del model
        model = model_of(numbers, [])
        guesses = guesses if shift else mask_shift(model, {0: values.sum(axis=0)[numbers]})[1]
    noise = noise and noise * math.sqrt(1 + is_paired)
    measurements, notes = measure_masks(model, values[:, numbers], noise, given.signal)
    left_out = LeftOut(values.shape[1] - len(numbers) - outliers, 0, outliers)
    warnings += guesses + notes + left_out.warnings(len(numbers))
    return Preprocessed(measurements, left_out, warnings)


def _values(readings: FileReadings, shift: int) -> Doubles:
    """(channels, masks): each reading, less its complement if it has one. `shift` is in frames."""
    if readings.rows is not None and np.any(np.diff(readings.rows) != 1):
        raise readings.file.error(
            "with --masks, the readings must be in the masks' order, but the column `row` does "
            "not count up. Sort the lines and write NaN for a lost reading, or delete the column."
        )
    if readings.complements is None:
        return shift_frames([readings.values], shift)[0]
    return steady_differences(*shift_frames([readings.values, readings.complements], shift))


def _transmittances(
    file: MaskFile, numbers: Integers, is_signed: bool, warnings: list[str]
) -> Iterator[Floats]:
    """The masks from 0 to 1, or from -1 to 1 if each has its complement taken off."""
    low, high = np.full((2, file.size.cells), [[np.inf], [-np.inf]])
    for block in file.blocks(numbers):
        low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
    least, most, white = low.min(), high.max(), 1
    if len(numbers) > 1 and high.any() and np.array_equal(low, high):
        raise file.stored.error(
            f"all {len(numbers)} masks are alike, so their readings hold no picture. "
            "Check that each was saved, and not one of them over and over."
        )
    if max(most, -least) > 1 + ROUNDING:
        white = next((each for each in WHITES if least >= 0 and most <= each), 1)
        white = white if most % 1 == 0 or file.stored.path.is_dir() else 1
        if most != white and not file.stored.path.is_dir():
            message = f"the masks run from {least:g} to {most:g}, and {white} is taken for open."
            warnings.append(file.stored.locate(message))
    for block in file.blocks(numbers):
        block /= white
        yield 2 * block - 1 if is_signed and least >= 0 else block
