"""Checking the masks that a program hands in, before any is shown."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.inputs.masks.shown import ROUNDING

# A mask goes to the daemon as text, which it must hold whole.
_MOST_CELLS = 512 * 512


def check_mask_size(size: Size) -> Size:
    """Return the size of a session's masks, or raise InputError if it is over the limit."""
    if size.checked().cells > _MOST_CELLS:
        raise InputError(f"masks of {size} are over the limit of {_MOST_CELLS:,} cells.")
    return size


def checked_masks(masks: ArrayLike, size: Size | None = None) -> NDArray[Any]:
    """One mask of `size`, or else (masks, height, width): booleans, or floats from 0 to 1."""
    name, shape = ("a mask", size.shape) if size else ("the masks", "(masks, height, width)")
    try:
        array = np.asarray(masks)
    except ValueError:
        raise InputError(f"{name} must have shape {shape}, and not parts that differ.") from None
    if not (array.shape == size.shape if size else array.ndim == 3 and len(array)):
        raise InputError(f"{name} must have shape {shape}, not {array.shape}.")
    check_mask_size(Size(*array.shape[:-3:-1]))
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}.")
    if not -ROUNDING <= array.min() <= array.max() <= 1 + ROUNDING:
        place = np.unravel_index(np.argmin(abs(array - 0.5) <= 0.5 + ROUNDING), array.shape)
        raise InputError(
            f"{name} must hold values from 0, closed, to 1, open, "
            f"but [{', '.join(map(str, place))}] is {array[place]}."
        )
    return array.astype(np.float64).clip(0, 1) if array.dtype.kind == "f" else array != 0
