"""Writing pictures in the format that a suffix names."""

import io
from pathlib import Path

import msgspec
import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

from firmware_py.base.choices import SUFFIXES
from firmware_py.base.errors import InputError
from firmware_py.files.photos import Picture
from firmware_py.files.writing import write_atomically
from firmware_py.imaging.spectral import Bands, true_colour
from firmware_py.imaging.white_balance import Gains, balanced

# A glint or a stray cell may burn out, so that it does not darken all the rest.
_WHITE_PERCENTILE = 99.8


def for_viewing(picture: Picture) -> NDArray[np.uint8]:
    """The picture scaled so that its highlights are white, and sRGB-encoded."""
    # A few stars on black are all highlight, hence the second term.
    white = max(float(np.percentile(picture, _WHITE_PERCENTILE)), float(picture.max()) / 16)
    light = (picture / white).clip(0, 1) if white > 0 else np.zeros_like(picture)
    encoded = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return (encoded * 255 + 0.5).astype(np.uint8)


def in_colour(picture: Picture, bands: Bands | None) -> Picture:
    """A spectral picture's true colour, or its mean if the wavelengths are not known."""
    if not bands and picture.shape[2:] not in ((), (3,)):
        return picture.mean(axis=2)
    return true_colour(picture, bands) if bands else picture


def encode_picture(
    picture: Picture, suffix: str, gains: Gains | None = (1, 1), bands: Bands | None = None
) -> bytes:
    """The bytes of an image file. `gains` balance a PNG or JPEG, and None has them estimated.

    A picture with `bands` has a TIFF page for each, and a PNG or JPEG shows its true colour.
    """

    def shown() -> Image.Image:
        return Image.fromarray(for_viewing(balanced(in_colour(picture, bands), gains)))

    buffer = io.BytesIO()
    match suffix.lower():
        case ".npy":
            np.save(buffer, np.ascontiguousarray(picture))
        case ".tif" | ".tiff" if bands:
            pages, about = np.moveaxis(picture, 2, 0), msgspec.structs.asdict(bands)
            tifffile.imwrite(buffer, pages, photometric="minisblack", metadata=about)
        case ".tif" | ".tiff" if picture.shape[2:] not in ((), (3,)):
            tifffile.imwrite(buffer, np.moveaxis(picture, 2, 0), photometric="minisblack")
        case ".tif" | ".tiff":
            tifffile.imwrite(buffer, picture, photometric="rgb" if picture.ndim == 3 else None)
        case ".jpg" | ".jpeg":
            shown().save(buffer, "JPEG", quality=95, subsampling=0)
        case ".png":
            shown().save(buffer, "PNG")
        case _:
            raise InputError(f"cannot write a {suffix!r} image: use one of {', '.join(SUFFIXES)}.")
    return buffer.getvalue()


def write_picture(
    path: Path,
    picture: Picture,
    gains: Gains | None = (1, 1),
    bands: Bands | None = None,
    *,
    durable: bool = False,
) -> None:
    write_atomically(path, encode_picture(picture, path.suffix, gains, bands), durable=durable)


def read_picture(path: Path) -> Picture:
    """The linear values in a TIFF that `write_picture` wrote."""
    values = np.asarray(tifffile.imread(path), np.float32)
    return np.moveaxis(values, 0, 2).copy() if read_bands(path) else values


def read_bands(path: Path) -> Bands | None:
    """The bands of a TIFF that `write_picture` wrote, if it is spectral."""
    with tifffile.TiffFile(path) as tiff:
        (about,) = tiff.shaped_metadata or ({},)
    return msgspec.convert(about, Bands) if "bands" in about else None
