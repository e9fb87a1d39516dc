"""What follows from the sensor's distance and the panel's pitch: angles and the field of view."""

import math
from typing import NamedTuple

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.panels.aperture import Aperture, cell_places
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings


class Geometry(NamedTuple):
    """A picture's cells, as a sensor behind the middle of the glass sees them."""

    size: Size
    panel: PanelSettings
    distance: float
    """From the glass to the sensor, in pixels."""

    @classmethod
    def of(cls, size: Size, sensor: SensorSettings, panel: PanelSettings) -> "Geometry | None":
        """None unless both the distance and the pitch are known."""
        if sensor.distance_mm == "auto" or panel.pitch_mm == "auto":
            return None
        return cls(size, panel, sensor.distance_mm / panel.pitch_mm)

    @property
    def corner_tangent(self) -> float:
        """That of the angle at which the sensor sees a corner of the glass."""
        return math.hypot(*self.panel.pixels) / 2 / self.distance

    @property
    def field_of_view(self) -> tuple[float, float]:
        """Degrees across and down, for a picture in the middle of the glass."""
        pitch = Aperture.of(self.size, self.panel).pitch
        across, down = (math.atan(side * pitch / 2 / self.distance) for side in self.size)
        return 2 * math.degrees(across), 2 * math.degrees(down)

    def falloff(self) -> Doubles:
        """(height, width): the fourth power of the cosine of each cell's angle."""
        tangents = cell_places(self.size, self.panel) * self.corner_tangent
        return (1 + (tangents**2).sum(axis=0)) ** -2
