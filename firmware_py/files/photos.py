"""Reading a photograph, as a simulated scene or a test image."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from firmware_py.base.errors import InputError

Picture = NDArray[np.float32]
"""(height, width) for grey, (height, width, 3) for colour."""


def read_photo(path: Path) -> Picture:
    """Read a photograph's sRGB values, upright and on a scale of 0 to 255."""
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
    """Decode sRGB values to linear light. Both run from 0 to 1."""
    curve = ((encoded + 0.055) / 1.055) ** 2.4
    return np.where(encoded <= 0.04045, encoded / 12.92, curve).astype(np.float32)
