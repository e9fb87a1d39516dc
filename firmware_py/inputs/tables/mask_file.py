"""Reading a user's masks a block at a time, from an array file or a folder of images."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from firmware_py.base.arrays import Integers
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.inputs.tables.array_file import StoredArray, choose_array, list_arrays, reading
from firmware_py.inputs.tables.sizes import square_of
from firmware_py.patterns.masks import BLOCK_VALUES, MOST_VALUES
from kernels.arrays import Floats

_IMAGE_SUFFIXES = {".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".pgm", ".pbm", ".gif"}
_USUAL_NAMES = re.compile(r"mask|pattern|speckle|^(a|phi)$", re.IGNORECASE)
# Masks' squares must stay well within float32.
_LARGEST = 1e12
# The side of a mask that is longer than this, against its other side, may be the count of masks.
_LONGEST_ASPECT = 2


def find_masks(path: Path) -> StoredArray:
    """The masks of a file or folder, of which only the shape is read yet."""
    if path.is_dir():
        images = _Images(path)
        return StoredArray(path, "", images.shape, "", lambda: images, is_read_whole=False)
    if (arrays := list_arrays(path)) is None:
        problem = f"{path} is not" if path.exists() else f"there is no file {path}. Name"
        raise InputError(f"--masks: {problem} an NPY, NPZ, MAT or HDF5 file, or an image folder.")
    stored = choose_array(
        path,
        arrays,
        "masks of shape (patterns, height, width)",
        lambda each: len(each.sides) in (2, 3),
        lambda each: _USUAL_NAMES.search(each.name),
        lambda each: len(each.sides) == 3,
        lambda each: math.prod(each.shape) == max(math.prod(other.shape) for other in arrays),
    )
    if stored.is_read_whole and math.prod(stored.shape) > MOST_VALUES:
        raise stored.error(
            f"the masks are over the limit of {MOST_VALUES:,} values for a file that must be "
            "read whole. Save them as NPY or MAT 7.3, and use --first or a smaller --size."
        )
    return stored


@dataclass(frozen=True)
class MaskFile:
    """Stored masks, with the axis that numbers them."""

    stored: StoredArray
    axis: int
    stored_size: Size
    size: Size
    """A cell is the mean of a whole number of stored pixels."""

    @classmethod
    def of(cls, stored: StoredArray, count: int, size: Size | None) -> "MaskFile":
        """Find the axis that has a mask for each of `count` readings, and perhaps more."""
        axes = [axis for axis, side in enumerate(stored.shape) if side != 1]
        ends = (axes[-1], axes[0]) if stored.is_matlab and len(axes) == 3 else (axes[0], axes[-1])
        axis = next((axis for axis in ends if stored.shape[axis] == count), None)
        if axis is None:
            axis = _unlike_axis(stored.shape, axes, ends, size)
        if count > stored.shape[axis]:
            advice = ", or pass --pairs" if count / 2 in stored.shape else ""
            raise stored.error(
                f"the masks have shape {stored.shape}, but there are {count} readings. "
                f"Give one for each mask, with NaN for a lost one{advice}."
            )
        sides = [stored.shape[other] for other in axes if other != axis]
        if _are_packed(stored, axis, sides, size):
            raise stored.error(
                f"the masks have shape {stored.shape}, and seem to hold eight cells in each byte. "
                "Unpack them, as with numpy.unpackbits, or pass their own --size if they are grey."
            )
        own = Size(*sides[::-1]) if len(sides) == 2 else size or square_of(sides[0])
        if own is None or own.cells != math.prod(sides):
            raise stored.error(f"each mask is a row of {sides[0]} cells. Pass their --size WxH.")
        if size and (own.width % size.width or own.height % size.height):
            raise stored.error(f"the masks are {own}, which {size} does not divide. Check --size.")
        return cls(stored, axis, own, (size or own).checked())

    @classmethod
    def alone(cls, stored: StoredArray, size: Size | None) -> "MaskFile":
        """Find that axis with no readings to count: the usual one, if it leaves a likely size."""
        if len(stored.shape) == 3:
            count, *sides = stored.shape[::-1] if stored.is_matlab else stored.shape
            if count == 1:
                raise stored.error("there is only one mask, which makes no picture.")
            if max(sides) <= _LONGEST_ASPECT * min(sides):
                return cls.of(stored, count, size)
        return cls.of(stored, 0, size)

    def blocks(self, numbers: Integers) -> Iterator[Floats]:
        """The masks with these rising numbers, as (some masks, cells), in their stored unit."""
        stored, (height, width) = self.stored, self.size.shape
        with reading(stored.path):
            array = stored.open()
        step = max(BLOCK_VALUES // self.stored_size.cells, 1)
        for wanted in np.split(numbers, np.flatnonzero(np.diff(numbers // step)) + 1):
            key = [slice(None)] * len(stored.shape)
            key[self.axis] = slice(int(wanted[0]), int(wanted[-1]) + 1)
            with reading(stored.path), np.errstate(over="ignore"):
                block = np.moveaxis(array[tuple(key)], self.axis, 0)[wanted - wanted[0]]
                block = block.astype(np.float32)
            # MATLAB flattens a mask column by column.
            shape = (len(wanted), *self.stored_size.shape)
            block = block.reshape(shape, order="F" if stored.is_matlab else "C")
            if (bad := np.flatnonzero(~(abs(block).max(axis=(1, 2)) < _LARGEST))).size:
                raise stored.error(
                    f"mask {wanted[bad[0]]}, counted from 0, has a value that is NaN, infinite "
                    "or huge. Give each cell's transmittance from 0 to 1."
                )
            if self.size != self.stored_size:
                split = (len(wanted), height, shape[1] // height, width, -1)
                block = block.reshape(split).mean(axis=(2, 4))
            yield block.reshape(len(wanted), -1)


def _unlike_axis(
    shape: tuple[int, ...], axes: list[int], ends: tuple[int, int], size: Size | None
) -> int:
    """Of the two `ends`, the one that leaves the likelier picture: of `size`, or the squarer."""

    def oddness(axis: int) -> tuple[bool, float]:
        sides = [shape[other] for other in axes if other != axis]
        cells = math.prod(sides)
        aspect = max(sides) / min(sides) if len(sides) == 2 else square_of(cells) is None
        return size is not None and cells != size.cells, aspect

    return min(ends, key=oddness)


def _are_packed(stored: StoredArray, axis: int, sides: list[int], size: Size | None) -> bool:
    """Whether the masks are bytes whose bits, and not whose values, fill `size` or a square."""
    bits = 8 * math.prod(sides)
    if size:
        fits = size.cells == bits
    else:
        fits = max(sides) == 8 * min(sides) if len(sides) == 2 else math.isqrt(bits) ** 2 == bits
    if not fits or stored.path.is_dir():
        return False
    with reading(stored.path):
        key = tuple(slice(2 if each == axis else None) for each in range(len(stored.shape)))
        first = stored.open()[key]
    return bool(first.dtype == np.uint8 and first.max() > 1)


class _Images:
    """A folder's images in the order of the numbers in their names, as an array to slice."""

    def __init__(self, folder: Path) -> None:
        paths = (path for path in folder.iterdir() if path.suffix.lower() in _IMAGE_SUFFIXES)
        # A Mac leaves a hidden twin beside each file.
        self._paths = sorted((path for path in paths if path.name[0] != "."), key=_by_number)
        if len(self._paths) < 2:
            raise InputError(f"{folder} needs a PNG, BMP, TIFF or JPEG image for each mask.")
        self.shape = (len(self._paths), *_read_image(self._paths[0]).shape)

    def __getitem__(self, key: tuple[slice, ...]) -> NDArray[Any]:
        images = []
        for path in self._paths[key[0]]:
            images.append(_read_image(path))
            if images[-1].shape != self.shape[1:]:
                raise InputError(
                    f"{path} is {Size(*images[-1].shape[::-1])}, but {self._paths[0].name} is "
                    f"{Size(*self.shape[:0:-1])}. Keep only the masks in this folder."
                )
        return np.array(images)[:, *key[1:]]


def _by_number(path: Path) -> list[str]:
    """So that 2.png comes before 10.png."""
    return [part.zfill(20) for part in re.split(r"(\d+)", path.name.lower())]


def _read_image(path: Path) -> NDArray[Any]:
    """Levels as stored, with no gamma, since a modulator is driven by them."""
    with reading(path), Image.open(path) as image:
        return np.asarray(image if image.mode[0] in "IF" else image.convert("L"))
