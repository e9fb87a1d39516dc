"""Where a picture's cells lie on the panel."""

from typing import NamedTuple

from firmware_py.errors import InputError
from firmware_py.size import Size


class Aperture(NamedTuple):
    """Everything but `size` is in panel pixels."""

    size: Size
    pitch: int
    left: int
    top: int

    @classmethod
    def centred(cls, size: Size, panel_width: int, panel_height: int) -> "Aperture":
        """Square cells of a whole number of pixels, as large as fit."""
        pitch = min(panel_width // size.width, panel_height // size.height)
        if pitch == 0:
            raise InputError(
                f"the size {size} does not fit a panel of {panel_width}x{panel_height} pixels. "
                "Lower --size (capture.size in the config), or correct panel.width and "
                "panel.height."
            )
        left = (panel_width - size.width * pitch) // 2
        top = (panel_height - size.height * pitch) // 2
        return cls(size, pitch, left, top)

    @property
    def width(self) -> int:
        return self.size.width * self.pitch

    @property
    def height(self) -> int:
        return self.size.height * self.pitch
