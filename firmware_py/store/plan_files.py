"""The NPY files of a capture's plan: writing them, checking them, and mending what can be.

capture.json has a CRC-32 of each file that never changes. Captures of earlier releases have none,
and rows.npy changes, so those are checked by their length and by having no number twice.
"""

import dataclasses
import io
import zlib
from collections.abc import Callable
from dataclasses import MISSING
from functools import lru_cache
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Integers, first_takes, next_power_of_two
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.writing import write_atomically
from firmware_py.patterns.colour import ColourPlan
from firmware_py.patterns.plan import Plan, extend_plan, make_plan, plan_class
from firmware_py.patterns.shown_masks import Masks
from firmware_py.store.manifest import Manifest
from firmware_py.store.optics import blur_cells

_MASK_CHECKSUMS = ".masks.crc"
"""Each mask's own CRC-32, which tells the whole masks of a damaged file from the others."""


class StoredPlan(NamedTuple):
    """A plan as far as its files allow."""

    plan: Plan
    lost: list[int]
    """The rows whose patterns are no longer known. The plan lacks them."""
    damage: list[str]


def write_plan(folder: Path, plan: Plan) -> dict[str, int]:
    """Store the arrays that are not the user's own already. Gives their files' checksums."""
    checksums = {}
    for name in _stored_fields(type(plan)):
        array, path = getattr(plan, name), folder / f"{name}.npy"
        if name == "masks":
            if (folder / _MASK_CHECKSUMS).exists() or path.exists():
                continue
            each = np.array([zlib.crc32(mask.tobytes()) for mask in array], "<u4")
            write_atomically(folder / _MASK_CHECKSUMS, each.tobytes(), durable=True)
        write_atomically(path, content := _encoded(array), durable=True)
        if name != "rows":
            checksums[path.name] = zlib.crc32(content)
    return checksums


def read_plan(folder: Path, manifest: Manifest, taken: Callable[[], Integers]) -> StoredPlan:
    """The plan of a capture. `taken` gives the journal's rows, and is called only if need be."""
    settings, size = manifest.settings, Size.parse(manifest.settings.size)
    kind = ColourPlan if settings.colour else plan_class(settings.patterns)
    arrays: dict[str, Any] = {}
    lost, damage = list[int](), list[str]()
    if "permutation" in _stored_fields(kind):
        path = folder / "permutation.npy"
        checksum = manifest.checksums.get(path.name)
        columns = _distinct(_load(path, checksum), next_power_of_two(size.cells) ** 2)
        if columns is None or len(columns) != size.cells:
            columns = make_plan(settings.patterns, size, 1, settings.seed).hadamard_columns()
            if columns is None or checksum not in (None, zlib.crc32(_encoded(columns))):
                raise InputError(f"{path} is missing or damaged, and cannot be made again.")
            damage.append(f"{path} is missing or damaged, so it was made again from the settings.")
        arrays["permutation"] = columns
    if "masks" in _stored_fields(kind):
        path = folder / "masks.npy"
        if (masks := _load(path, manifest.checksums.get(path.name))) is None:
            masks, lost = _whole_masks(path, size)
            damage.append(
                f"{path} is damaged: {len(lost)} of its {len(masks)} masks are lost, and their "
                "readings are left out. Put back a copy of the file to use them."
            )
        arrays["masks"] = masks
    plan = kind(size, np.zeros(0, np.int64), **arrays)
    path = folder / "rows.npy"
    if (rows := _distinct(_load(path), plan.row_count)) is None:
        rows = _rows_again(plan, manifest, taken())
        damage.append(f"{path} is missing or damaged, so it was made again from the journal.")
    return StoredPlan(dataclasses.replace(plan, rows=rows[~np.isin(rows, lost)]), lost, damage)


def _stored_fields(kind: type[Plan]) -> list[str]:
    fields = dataclasses.fields(kind)[1:]
    return [field.name for field in fields if field.default is field.default_factory is MISSING]


def _encoded(array: NDArray[np.integer]) -> bytes:
    kind = "<u2" if array.dtype == np.uint16 else "<u4"
    np.save(buffer := io.BytesIO(), np.ascontiguousarray(array, kind))
    return buffer.getvalue()


def _load(path: Path, checksum: int | None = None) -> NDArray[np.integer] | None:
    """The array, which stays on the disk, or None if the file is not whole."""
    try:
        stat = path.stat()
        if checksum is not None and checksum != _checksum(path, stat.st_mtime_ns, stat.st_size):
            return None
        array: np.memmap[Any, Any] = np.lib.format.open_memmap(path, "r")
    except (FileNotFoundError, ValueError, TypeError, SyntaxError, OverflowError, TokenError):
        return None
    return array if array.offset + array.nbytes == stat.st_size else None


@lru_cache(maxsize=8)
def _checksum(path: Path, *_version: int) -> int:
    """Cached, since a running capture's status opens its plan ten times a second."""
    checksum = 0
    with path.open("rb") as file:
        while portion := file.read(1 << 20):
            checksum = zlib.crc32(portion, checksum)
    return checksum


def _distinct(array: NDArray[np.integer] | None, limit: int) -> Integers | None:
    """The numbers, if they are a list in which all differ and are below `limit`."""
    if array is None or array.ndim != 1 or array.max(initial=0) >= limit:
        return None
    numbers = np.array(array, np.int64)
    return numbers if np.diff(np.sort(numbers)).all() else None


def _rows_again(plan: Plan, manifest: Manifest, taken: Integers) -> Integers:
    """The rows that were taken, and then as many of the set's as were still to come."""
    settings = manifest.settings
    rows = np.r_[plan.leading_rows, taken[taken != plan.reference_row]].astype(np.int64)
    rows = rows[first_takes(rows)]
    is_estimate = manifest.seconds and manifest.state != "done"
    count = max(plan.count_at(settings.ratio) if is_estimate else manifest.planned, len(rows))
    blur = blur_cells(manifest.hardware, plan.size)
    plan = dataclasses.replace(plan, rows=rows)
    return extend_plan(plan, settings.patterns, count, settings.seed, blur).rows


def _whole_masks(path: Path, size: Size) -> tuple[Masks, list[int]]:
    """The masks of a damaged file, and the numbers of those that are lost and so left closed."""
    try:
        content, listed = path.read_bytes(), path.with_name(_MASK_CHECKSUMS).read_bytes()
    except FileNotFoundError:
        content = listed = b""
    checksums = np.frombuffer(listed, "<u4", len(listed) // 4).tolist()
    masks, lost, length = np.zeros((len(checksums), *size.shape), "<u2"), [], 2 * size.cells
    header = len(_encoded(masks[:0]))  # NumPy leaves room in it for any count.
    for number, checksum in enumerate(checksums):
        # What follows a block that was cut out or doubled keeps its distance from the end.
        starts = header + number * length, len(content) - (len(masks) - number) * length
        for mask in (content[start : start + length] for start in starts):
            if len(mask) == length and zlib.crc32(mask) == checksum:
                masks[number] = np.frombuffer(mask, "<u2").reshape(size.shape)
                break
        else:
            lost.append(number)
    if len(lost) == len(masks):
        raise InputError(f"{path} is missing or damaged, and no mask is whole: put back a copy.")
    return masks, lost
