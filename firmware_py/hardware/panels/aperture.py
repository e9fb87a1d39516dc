"""Where a picture's cells lie on the panel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.errors import InputError
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.size import Size


class Aperture(NamedTuple):
    """Everything but `size` is in panel pixels."""

    size: Size
    pitch: int
    left: int
    top: int

    @classmethod
    def of(cls, size: Size, panel: PanelSettings) -> "Aperture":
        """Square cells of a whole number of pixels, as large as fit."""
        panel_width, panel_height = panel.width, panel.height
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


def cell_places(size: Size, panel: PanelSettings) -> NDArray[np.float64]:
    """(2, height, width): how far down and across the glass each cell of the picture lies.

    The middle of the glass is 0, and its corners are 1 away.
    """
    area = Aperture.of(size, panel)
    corner = np.array([area.top - panel.height / 2, area.left - panel.width / 2])
    pixels = (np.indices(size.shape) + 0.5) * area.pitch + corner[:, None, None]
    return pixels / (np.hypot(panel.width, panel.height) / 2)
