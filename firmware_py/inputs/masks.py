"""Measurements from a user's own masks and a list of their readings."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import SlopecamError
from firmware_py.base.size import Size
from firmware_py.imaging.available_memory import spare_bytes
from firmware_py.inputs.tables.array_readings import read_any
from firmware_py.inputs.tables.mask_file import MaskFile, find_masks
from firmware_py.inputs.tables.readings import FileReadings
from firmware_py.patterns.masks import check_limits, mask_bytes, mask_plan
from firmware_py.preprocess.frame_shift import shift_frames
from firmware_py.preprocess.mask_outliers import outlying
from firmware_py.preprocess.masks import measure_masks, steady_differences
from firmware_py.preprocess.result import LeftOut, Preprocessed
from kernels.arrays import Floats

# Of 8 and of 16 bits.
_WHITES = (255, 65535)
# A mask that was computed may pass 1 by this much.
_ROUNDING = 1e-3


def load_with_masks(
    path: Path,
    masks: Path,
    size: Size | None,
    first: int | None,
    noise: float | None,
    *,
    pairs: bool,
    signal: str | None,
    shift: int | None,
) -> Preprocessed:
    """Read the masks and their readings. The other arguments are the flags of `reconstruct`."""
    stored = find_masks(masks)
    readings = read_any(path, None, None, pairs=pairs, masks=stored)
    values, warnings = _values(readings, shift or 0), readings.warnings
    file = MaskFile.of(stored, values.shape[1], size)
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
    is_signed = is_paired or signal == "differences"
    plan = mask_plan(file.size, numbers, _transmittances(file, numbers, is_signed, warnings))
    # Exact readings were computed, so they had no accidents.
    far = outlying(plan, values[:, numbers]) & (noise != 0)
    if outliers := int(far.sum()):
        numbers = numbers[~far]
        del plan  # Two may not fit in memory.
        plan = mask_plan(file.size, numbers, _transmittances(file, numbers, is_signed, []))
    noise = noise and noise * math.sqrt(1 + is_paired)
    measurements, guesses = measure_masks(plan, values[:, numbers], noise, signal)
    left_out = LeftOut(values.shape[1] - len(numbers) - outliers, 0, outliers)
    warnings += guesses + left_out.warnings(len(numbers))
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
    ranges = np.array([(block.min(), block.max()) for block in file.blocks(numbers)])
    least, most, white = ranges.min(), ranges.max(), 1
    if max(most, -least) > 1 + _ROUNDING:
        white = next((each for each in _WHITES if least >= 0 and most <= each), 1)
        white = white if most % 1 == 0 or file.stored.path.is_dir() else 1
        if most != white and not file.stored.path.is_dir():
            message = f"the masks run from {least:g} to {most:g}, and {white} is taken for open."
            warnings.append(file.stored.locate(message))
    for block in file.blocks(numbers):
        block /= white
        yield 2 * block - 1 if is_signed and least >= 0 else block
