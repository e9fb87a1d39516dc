"""Where a picture's cells lie on the panel.

They are as large as fit the region, and the rest of the panel stays closed.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.panels.framing import Region
from firmware_py.hardware.panels.settings import PanelSettings

_Value = TypeVar("_Value", bound=np.generic)


class Orientation(NamedTuple):
    """How the picture lies on the glass: it is the glass turned clockwise, then mirrored."""

    quarter_turns: int
    hflip: bool
    vflip: bool

    @classmethod
    def of(cls, panel: PanelSettings) -> "Orientation":
        return cls(panel.rotation // 90, panel.hflip, panel.vflip)

    def to_picture(self, glass: NDArray[_Value]) -> NDArray[_Value]:
        """A view of an array on the glass, as the picture has it."""
        return self._mirrored(np.rot90(glass, -self.quarter_turns))

    def to_glass(self, picture: NDArray[_Value]) -> NDArray[_Value]:
        """The inverse of `to_picture`."""
        return np.rot90(self._mirrored(picture), self.quarter_turns)

    def turned(self, size: Size) -> Size:
        """The size after the turn, in either direction."""
        return Size(*size.shape) if self.quarter_turns % 2 else size

    def _mirrored(self, values: NDArray[_Value]) -> NDArray[_Value]:
        return values[:: -1 if self.vflip else 1, :: -1 if self.hflip else 1]


UPRIGHT = Orientation(0, False, False)


class Aperture(NamedTuple):
    """The rectangle of the glass that shows the patterns.

    `size` is the picture's, in cells. `pitch` is the side of a cell. It, `left`, `top`, `width` and
    `height` are in pixels, as the glass has them.
    """

    size: Size
    pitch: int
    left: int
    top: int
    orientation: Orientation

    @classmethod
    def of(cls, size: Size, panel: PanelSettings) -> "Aperture":
        """Lay out square cells of whole pixels, as large as fit, centred in the panel's region."""
        orientation = Orientation.of(panel)
        left, top, room = region_on_glass(panel, panel.pixels)
        grid = orientation.turned(size)
        pitch = min(room.width // grid.width, room.height // grid.height)
        if pitch == 0:
            seen = f"{orientation.turned(room)} pixels"
            place, remedy = f"the region {panel.roi}, of {seen}", "widen --roi"
            if room == panel.pixels:
                place, remedy = f"a panel of {seen}", "correct panel.width and panel.height"
            if grid.width <= room.height and grid.height <= room.width and room == panel.pixels:
                remedy = (
                    f"turn the picture with --rotation {(panel.rotation + 90) % 360}, or {remedy}"
                )
            raise InputError(
                f"the size {size} does not fit {place}. "
                f"Lower --size (capture.size in the config), or {remedy}."
            )
        left += (room.width - grid.width * pitch) // 2
        top += (room.height - grid.height * pitch) // 2
        return cls(size, pitch, left, top, orientation)

    @property
    def grid(self) -> Size:
        """The cells across and down the glass."""
        return self.orientation.turned(self.size)

    @property
    def width(self) -> int:
        return self.grid.width * self.pitch

    @property
    def height(self) -> int:
        return self.grid.height * self.pitch

    @property
    def middle_lines(self) -> tuple[int, int]:
        """The middle line of its first row of cells and of its last, counted from its top."""
        return self.pitch // 2, self.height - self.pitch + self.pitch // 2

    def within(self, glass: NDArray[_Value]) -> NDArray[_Value]:
        """The aperture's part of an array that covers the glass, as a view."""
        return glass[self.top : self.top + self.height, self.left : self.left + self.width]


def cell_places(size: Size, panel: PanelSettings) -> Doubles:
    """Where each cell of the picture lies on the glass, as (2, height, width): down, then across.

    The middle of the glass is 0, and its corners are 1 away.
    """
    area, (width, height) = Aperture.of(size, panel), panel.pixels
    corner = np.array([area.top - height / 2, area.left - width / 2])
    pixels = (np.indices(area.grid.shape) + 0.5) * area.pitch + corner[:, None, None]
    places = np.array([area.orientation.to_picture(axis) for axis in pixels])
    return places / (np.hypot(width, height) / 2)


def region_on_glass(panel: PanelSettings, pixels: Size) -> tuple[int, int, Size]:
    """The region's left, top and size, in an array of so many pixels that covers the glass."""
    orientation = Orientation.of(panel)
    window = Region.parse(panel.roi).within(*orientation.turned(pixels))
    corners = []
    for index in np.indices(pixels.shape, sparse=True):
        seen = orientation.to_picture(np.broadcast_to(index, pixels.shape))[window]
        corners.append(sorted((int(seen[0, 0]), int(seen[-1, -1]))))
    (top, bottom), (left, right) = corners
    return left, top, Size(right + 1 - left, bottom + 1 - top)
