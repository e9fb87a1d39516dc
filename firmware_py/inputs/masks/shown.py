"""Reading and checking the masks that a capture is to show."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.inputs.tables.array_file import StoredArray
from firmware_py.inputs.tables.mask_file import MaskFile, find_masks
from firmware_py.patterns.shown_masks import OPEN, Masks, check_shown
from kernels.arrays import Floats

# A mask that was computed may pass 0 or 1 by this much.
ROUNDING = 1e-3
# Of 8 and of 16 bits.
WHITES = (255, 65535)


def masks_to_show(source: str | os.PathLike[str] | ArrayLike, size: str | None = None) -> Masks:
    """The masks of a file, a folder or an array. A `size` that divides theirs averages them."""
    is_path = isinstance(source, str | os.PathLike)
    stored = find_masks(Path(str(source)).expanduser()) if is_path else _in_memory(source)
    file = MaskFile.alone(stored, Size.parse(size) if size and size != "auto" else None)
    check_shown(count := stored.shape[file.axis], file.size)
    numbers = np.arange(count)
    # Levels are judged before they are averaged.
    whole = MaskFile(stored, file.axis, file.stored_size, file.stored_size)
    closed, opened = _closed_and_open(whole, count)
    masks, done = np.empty((count, file.size.cells), np.uint16), 0
    for block in file.blocks(numbers):
        shares: Floats = ((block - closed) / (opened - closed)).clip(0, 1)
        masks[done : (done := done + len(block))] = np.rint(shares * OPEN)
    if np.array_equal(masks.min(axis=0), masks.max(axis=0)):
        raise stored.error(
            f"all {count} masks are alike, so their readings would hold no picture. "
            "Check that each was saved, and not one of them over and over."
        )
    return masks.reshape(count, *file.size.shape)


def _in_memory(source: object) -> StoredArray:
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError("the masks must all have one shape.") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (2, 3) or min(array.shape) < 1:
        raise InputError(
            "masks must be a path, or real numbers of shape (patterns, height, width), "
            f"but are {array.dtype} of shape {array.shape}."
        )
    return StoredArray(Path("<masks>"), "", array.shape, "", lambda: array)


def _closed_and_open(file: MaskFile, count: int) -> tuple[int, int]:
    """The stored values of a closed cell and of an open one. Raises InputError if none fit."""
    least, most, is_whole, is_signs = np.inf, -np.inf, True, True
    for block in file.blocks(np.arange(count)):
        least, most = min(least, block.min()), max(most, block.max())
        is_whole = is_whole and not (block % 1).any()
        is_signs = is_signs and bool((abs(block) == 1).all())
    if least >= -ROUNDING and most <= 1 + ROUNDING:
        return 0, 1
    if is_signs:
        return -1, 1
    for white in WHITES:
        # Whole numbers that stay under half of white are likelier a mistake than dim masks.
        is_bright = most > white / 2 or file.stored.path.is_dir()
        if is_whole and is_bright and least >= 0 and most <= white:
            return 0, white
    raise file.stored.error(
        f"the masks run from {least:g} to {most:g}, which is out of range. Give each cell's "
        "transmittance from 0 to 1, or levels of 8 or 16 bits, or only -1 and +1."
    )
