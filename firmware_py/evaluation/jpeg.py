"""JPEG as a baseline. As in the paper, its ratio is a file's size over that at quality 100.

The highest quality within the ratio is taken, so at low qualities the file can be well under it.
These are Pillow's, with 4:2:0 colour, and differ slightly from the paper's, which are MATLAB's.
"""

import io
from typing import NamedTuple

import numpy as np
from PIL import Image

from firmware_py.evaluation.quality import to_bytes
from firmware_py.files.photos import Picture

_QUALITIES = range(100, 0, -1)


class Jpeg(NamedTuple):
    """An image compressed as a JPEG, and decoded again."""

    quality: int
    bytes: int
    ratio: float
    picture: Picture


def compress(truth: Picture, ratio: float) -> Jpeg:
    """The JPEG of the highest quality within `ratio`, or of the lowest if none is that small."""
    image = Image.fromarray(to_bytes(truth))
    full = len(_encode(image, _QUALITIES[0]))
    # A higher quality now and then gives a smaller file, which would mislead a bisection.
    for quality in _QUALITIES:
        content = _encode(image, quality)
        if len(content) / full <= ratio:
            break
    with Image.open(io.BytesIO(content)) as decoded:
        return Jpeg(quality, len(content), len(content) / full, np.asarray(decoded, np.float32))


def _encode(image: Image.Image, quality: int) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=quality)
    return buffer.getvalue()
