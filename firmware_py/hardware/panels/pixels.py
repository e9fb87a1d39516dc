"""Turning a pattern's cells into pixel values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Cells, Encoded
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings


class PixelFormat(NamedTuple):
    """How a pixel is held in memory."""

    word: np.dtype[np.unsignedinteger]
    fields: tuple[tuple[int, int], ...]
    """The offset and the length of the bits of red, of green and of blue."""


XRGB8888 = PixelFormat(np.dtype("<u4"), ((16, 8), (8, 8), (0, 8)))
SPI_RGB565 = PixelFormat(np.dtype(">u2"), ((11, 5), (5, 6), (0, 5)))
RGB444 = PixelFormat(np.dtype("<u2"), ((8, 4), (4, 4), (0, 4)))


def shown_transmittance(wanted: NDArray[np.floating], panel: PanelSettings) -> Doubles:
    """The transmittance that the panel gives for each wanted one: that of its nearest grey."""
    return _nearest_greys(wanted, panel) ** panel.grey_exponent


def _nearest_greys(wanted: NDArray[np.floating], panel: PanelSettings) -> Doubles:
    """The pixel values, as shares of white's, whose transmittances are nearest to the wanted."""
    if not np.all((wanted >= 0) & (wanted <= 1)):
        raise ValueError("a cell's transmittance must be from 0 to 1")
    greys = np.linspace(0, 1, 1 << panel.grey_bits)
    curve = greys**panel.grey_exponent
    return greys[np.searchsorted((curve[1:] + curve[:-1]) / 2, wanted)]


class Encoder(NamedTuple):
    """Encodes patterns for one panel."""

    aperture: Aperture
    panel: PanelSettings
    format: PixelFormat
    invert: bool

    def lines(self, cells: Cells) -> Encoded:
        """A pattern as (rows of cells, bytes): one line of pixels for each row."""
        area, is_binary = self.aperture, cells.dtype.kind != "f"
        if cells.shape not in (area.size.shape, (*area.size.shape, 3)):
            raise ValueError(f"cells of shape {cells.shape} are not a pattern of {area.size}")
        glass = np.ascontiguousarray(area.orientation.to_glass(cells), bool if is_binary else float)
        if is_binary and cells.ndim == 2:
            run = area.pitch * self.format.word.itemsize
            lines = _byte_table(run, self.invert).take(np.packbits(glass, axis=1), axis=0)
            return lines.reshape(len(glass), -1)[:, : area.grid.width * run]
        levels = glass if is_binary else _nearest_greys(glass, self.panel)
        return self._words(np.atleast_3d(levels)).repeat(area.pitch, axis=1).view(np.uint8)

    def _words(self, levels: Cells) -> NDArray[np.unsignedinteger]:
        """The pixels whose subpixels have these shares of their highest values."""
        word, fields = self.format
        offsets, lengths = np.array(fields[:: -1 if self.panel.subpixels == "bgr" else 1]).T
        highest = (1 << lengths) - 1
        values = np.rint(levels * highest).astype(int)
        # Spare bits are set, since they may be the pixel's opacity.
        cleared = (values if self.invert else highest - values) @ (1 << offsets)
        return np.asarray(np.iinfo(word).max - cleared, word)


@lru_cache(maxsize=1)
def _byte_table(run: int, invert: bool) -> Encoded:
    """(256, 8 * run): the bytes for each state of eight cells. One cell at a time is slow."""
    opened = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    # In every pixel format, all bytes of white are 0xFF, and all of black 0.
    return ((opened ^ invert) * np.uint8(0xFF)).repeat(run, axis=1)
