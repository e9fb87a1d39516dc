"""Plans and calibrated readings as plain files, for other software."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from PIL import Image

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.photos import Picture
from firmware_py.files.writing import write_atomically
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import Psf
from firmware_py.patterns.plan import Plan

_FALLOFF_FILE, _WEIGHTS_SUFFIX = "falloff.npy", ".weights.npy"

_Positive = Annotated[float, msgspec.Meta(gt=0)]


class Notes(msgspec.Struct, tag="slopecam export"):
    """The JSON file beside an exported table, with what the table has no column for."""

    size: str
    needs_permutation: bool
    relative_noise: Annotated[float, msgspec.Meta(ge=0)] | None
    """As a share of row 0, so that it still holds if the table is rescaled."""
    has_offset: bool = False
    has_falloff: bool = False
    awbgains: tuple[_Positive, _Positive] | None = None
    blur: Annotated[float, msgspec.Meta(ge=0)] = 0.0
    """The sensor's width in cells, which is all that earlier releases knew of the PSF."""
    psf: Psf | None = None
    has_weights: bool = False

    @property
    def stated_psf(self) -> Psf:
        """`psf`, unless `blur` has been edited to say otherwise."""
        return self.psf if self.psf and self.psf.width == self.blur else Psf.box(self.blur)


def write_readings(
    folder: Path,
    measurements: Measurements,
    gains: tuple[float, float] | None,
    stem: str = "readings",
) -> Path:
    """Write the table, its notes and the files that they name. Return the table's path."""
    plan, values, noise = measurements.plan, measurements.values, measurements.noise
    psf, falloff = measurements.optics.psf, measurements.optics.vignetting
    names, path = "reading" if len(values) == 1 else "red,green,blue", folder / f"{stem}.csv"
    if (masks := plan.matrix()) is not None:
        _write_array(folder / "masks.npy", masks.reshape(-1, *plan.size.shape))
        np.savetxt(text := io.BytesIO(), values.T, "%.12g", ",", header=names, comments="")
        write_atomically(path, text.getvalue())
        return path
    if (columns := plan.hadamard_columns()) is None:
        raise InputError("a raster has no Hadamard rows to export. Its final.tif has the cells.")
    totals = values[:, :1]
    table = np.c_[plan.rows, ((values + totals) / 2).T]
    formats = ["%d"] + ["%.12g"] * len(values)
    np.savetxt(text := io.BytesIO(), table, formats, ",", header=f"row,{names}", comments="")
    write_atomically(path, text.getvalue())
    write_integers(folder / "permutation.txt", columns)

    total = float(abs(totals).mean())
    permuted = bool((columns != np.arange(plan.size.cells)).any())
    relative_noise = noise / total if total and noise is not None else None
    if falloff is not None:
        _write_array(folder / _FALLOFF_FILE, falloff)
    if (weights := measurements.weights) is not None:
        _write_array(path.with_suffix(_WEIGHTS_SUFFIX), np.c_[plan.rows, weights])
    has_offset, has_falloff = measurements.has_offset, falloff is not None
    notes = Notes(
        str(plan.size),
        permuted,
        relative_noise,
        has_offset,
        has_falloff,
        gains,
        psf.width,
        psf,
        weights is not None,
    )
    write_atomically(path.with_suffix(".json"), msgspec.json.encode(notes) + b"\n")
    return path


def read_notes(table: Path) -> Notes | None:
    """The notes beside a table, or None if there are none that can be read."""
    with suppress(OSError, ValueError), table.with_suffix(".json").open("rb") as file:
        return msgspec.json.decode(file.read(1000), type=Notes)
    return None


def read_falloff(table: Path, size: Size) -> Picture:
    """Read the (height, width) fall-off beside an exported table, or raise InputError."""
    path = table.with_name(_FALLOFF_FILE)
    with suppress(OSError, ValueError, EOFError):
        falloff = np.asarray(np.load(path, mmap_mode="r"))
        if falloff.shape == size.shape and (falloff.astype(np.float32) > 0).all():
            return falloff.astype(np.float32)
    raise InputError(
        f"{path} is missing, damaged or not of size {size}. Copy it from the export, or set "
        f"has_falloff to false in {table.with_suffix('.json')}."
    )


def read_weights(table: Path, rows: Integers) -> Doubles:
    """Read the weights of these rows beside an exported table, or raise InputError."""
    path = table.with_suffix(_WEIGHTS_SUFFIX)
    with suppress(OSError, ValueError, TypeError, EOFError):
        listed = dict(np.asarray(np.load(path, mmap_mode="r"), float).tolist())
        weights = np.array([listed.get(row, 1.0) for row in rows.tolist()])
        if np.isfinite(weights).all() and weights.min() >= 0:
            return weights
    raise InputError(
        f"{path} is missing or damaged. Copy it from the export, or set has_weights to false in "
        f"{table.with_suffix('.json')}."
    )


def _write_array(path: Path, array: Picture | Doubles) -> None:
    np.save(file := io.BytesIO(), np.ascontiguousarray(array))
    write_atomically(path, file.getvalue())


def write_integers(path: Path, integers: Integers) -> None:
    """Write one integer to a line."""
    write_atomically(path, "".join(f"{number}\n" for number in integers.tolist()).encode())


def write_frame(path: Path, plan: Plan, row: int) -> None:
    """Write a pattern as a PNG with one pixel for each cell, white where it is open."""
    Image.fromarray(plan.pattern(row) * np.uint8(255)).save(png := io.BytesIO(), "PNG")
    write_atomically(path, png.getvalue())
