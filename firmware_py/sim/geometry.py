"""The simulated rig's dimensions, where the config gives none."""

from msgspec.structs import replace

from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.settings import SimSettings

# A 2-inch TFT, a 1.8-inch one, and a 15.6-inch monitor.
_PITCH_MM = {"st7789": 0.1275, "ili9341": 0.1275, "st7735r": 0.219, "drm": 0.18, "fbdev": 0.18}
_DISTANCE_MM, _GLASS_WIDTH_MM = 40, 30.6
# A bare photodiode is behind a pinhole, as wide as the other sensors.
_PINHOLE_MM = 0.3


def with_dimensions(
    sensor: SensorSettings, panel: PanelSettings, sim: SimSettings
) -> tuple[SensorSettings, PanelSettings]:
    """The settings as a builder would complete them. Any glass gets the same field of view."""
    pitch = _PITCH_MM[panel.driver] if panel.pitch_mm == "auto" else panel.pitch_mm
    if sensor.width_mm == "auto" and not sensor.active_width_mm:
        sensor = replace(sensor, width_mm=_PINHOLE_MM)
    if sensor.distance_mm == "auto" and sim.falloff == "auto":
        scale = min(panel.pixels) * pitch / _GLASS_WIDTH_MM
        sensor = replace(sensor, distance_mm=min(max(round(_DISTANCE_MM * scale, 1), 1), 10_000))
    return sensor, replace(panel, pitch_mm=pitch)
