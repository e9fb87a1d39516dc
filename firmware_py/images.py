"""Reading photographs, and writing pictures in the format that a suffix names."""

import io
import warnings
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageOps

from firmware_py.balance import Gains, balanced
from firmware_py.choices import SUFFIXES
from firmware_py.errors import InputError
from firmware_py.files import write_atomically

Picture = NDArray[np.float32]
"""(height, width) for grey, (height, width, 3) for colour."""

# A glint or a stray cell may burn out, so that it does not darken all the rest.
_WHITE_PERCENTILE = 99.8


def read_photo(path: Path) -> Picture:
    """The photograph's pixel values, upright and on a scale of 0 to 255."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path) as opened:
                return _pixel_values(ImageOps.exif_transpose(opened))
    except (Image.DecompressionBombWarning, Image.DecompressionBombError):
        raise InputError(f"{path} has over {Image.MAX_IMAGE_PIXELS:,} pixels: shrink it.") from None
    except (OSError, SyntaxError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or not a PNG, JPEG or TIFF"
        raise InputError(f"cannot read the image {path}: {reason}.") from error


def _pixel_values(photo: Image.Image) -> Picture:
    if photo.mode.startswith("I;16"):
        return np.asarray(photo, np.float32) / np.float32(257)
    if photo.mode in ("I", "F"):
        # These have no white point of their own.
        values = np.nan_to_num(np.asarray(photo, np.float32), posinf=0).clip(min=0)
        return values * np.float32(255 / (values.max() or 1))
    if photo.has_transparency_data:
        photo = Image.alpha_composite(Image.new("RGBA", photo.size, "white"), photo.convert("RGBA"))
    values = np.asarray(photo.convert("RGB"), np.float32)
    is_grey = (values == values[..., :1]).all()
    return values[..., 0].copy() if is_grey else values


def srgb_to_linear(encoded: Picture) -> Picture:
    """Light from sRGB values, both from 0 to 1."""
    curve = ((encoded + 0.055) / 1.055) ** 2.4
    return np.where(encoded <= 0.04045, encoded / 12.92, curve).astype(np.float32)


def for_viewing(picture: Picture) -> NDArray[np.uint8]:
    """The picture scaled so that its highlights are white, and sRGB-encoded."""
    # A few stars on black are all highlight, hence the second term.
    white = max(float(np.percentile(picture, _WHITE_PERCENTILE)), float(picture.max()) / 16)
    light = (picture / white).clip(0, 1) if white > 0 else np.zeros_like(picture)
    encoded = np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)
    return (encoded * 255 + 0.5).astype(np.uint8)


def encode_picture(picture: Picture, suffix: str, gains: Gains | None = (1, 1)) -> bytes:
    """`gains` balance a picture for viewing, and None has them estimated."""
    buffer = io.BytesIO()
    match suffix.lower():
        case ".npy":
            np.save(buffer, np.ascontiguousarray(picture))
        case ".tif" | ".tiff":
            tifffile.imwrite(buffer, picture, photometric="rgb" if picture.ndim == 3 else None)
        case ".jpg" | ".jpeg":
            image = Image.fromarray(for_viewing(balanced(picture, gains)))
            image.save(buffer, "JPEG", quality=95, subsampling=0)
        case ".png":
            Image.fromarray(for_viewing(balanced(picture, gains))).save(buffer, "PNG")
        case _:
            raise InputError(f"cannot write a {suffix!r} image: use one of {', '.join(SUFFIXES)}.")
    return buffer.getvalue()


def write_picture(
    path: Path, picture: Picture, gains: Gains | None = (1, 1), *, durable: bool = False
) -> None:
    write_atomically(path, encode_picture(picture, path.suffix, gains), durable=durable)


def read_picture(path: Path) -> Picture:
    """A TIFF that `write_picture` wrote."""
    return np.asarray(tifffile.imread(path), np.float32)
