"""Where the cells lie in the scene, and each cell's share of the scene's pixels.

All is as the glass has it. Past its edge the scene repeats its last pixels.

With a region, the scene lies where it would fill a picture of the config's size.
"""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.files.photos import Picture
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.sim.psf import EdgeSpread

# A coarser scene is interpolated up to this, or its own square pixels would add to the blur.
_PIXELS_PER_CELL = 4

Rectangle = tuple[float, float, float, float]
"""The left, top, width and height of a part of the glass, in its pixels."""


class Sampling(NamedTuple):
    """The share of each of the scene's rows and columns in each of the cells'."""

    down: Picture
    across: Picture

    def cells(self, light: Picture) -> Picture:
        """The cells' (height, width, bands) from the scene's. Grey becomes red, green and blue."""
        seen = np.maximum(self.across @ np.tensordot(self.down, light, 1), 0)
        return np.broadcast_to(seen, (*seen.shape[:2], max(seen.shape[2], 3)))


class CellGrid(NamedTuple):
    """A grid of cells on a scene. Lengths are in the scene's pixels."""

    scene: Size
    grid: Size
    cell: float
    left: float
    top: float

    @classmethod
    def of(cls, scene: Size, scale: float, middle: Rectangle, aperture: Aperture) -> "CellGrid":
        """The scene has `scale` pixels to each of the glass's, and is centred on `middle`."""
        left, top, width, height = middle
        return cls(
            scene,
            aperture.grid,
            scale * aperture.pitch,
            scene.width / 2 + scale * (aperture.left - left - width / 2),
            scene.height / 2 + scale * (aperture.top - top - height / 2),
        )

    def shifted(self, cells: float) -> "CellGrid":
        """The grid of a sensor that stands so many cells to the right."""
        return self._replace(left=self.left - cells * self.cell)

    def sampling(self, across: EdgeSpread, down: EdgeSpread) -> Sampling:
        return Sampling(
            _shares(self.scene.height, self.top, self.grid.height, self.cell, down),
            _shares(self.scene.width, self.left, self.grid.width, self.cell, across),
        )


def _shares(pixels: int, start: float, count: int, cell: float, before: EdgeSpread) -> Picture:
    """(cells, pixels) along one axis."""
    factor = math.ceil(_PIXELS_PER_CELL / cell)
    borders = (np.arange(1, factor * pixels) / factor - start) / cell - np.arange(count)[:, None]
    shares = np.diff(before(borders), prepend=0, append=1).astype(np.float32)
    return shares @ _interpolation(pixels, factor) if factor > 1 else shares


def _interpolation(pixels: int, factor: int) -> Picture:
    """(factor * pixels, pixels): bicubic, but with each pixel's light kept within it."""
    identity = np.eye(pixels, dtype=np.float32)
    finer = Image.fromarray(identity).resize((pixels, factor * pixels), Image.Resampling.BICUBIC)
    parts = np.asarray(finer).reshape(pixels, factor, pixels)
    return (parts - parts.mean(axis=1, keepdims=True) + identity[:, None]).reshape(-1, pixels)
