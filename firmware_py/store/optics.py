"""A capture's blur and fall-off: as calibrated, or else as the rig's dimensions give them."""

import numpy as np

from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.files.photos import Picture
from firmware_py.hardware.geometry import Geometry
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.store.calibration import falloff_terms
from firmware_py.store.manifest import Hardware

# Dividing by less would show more noise than picture.
DIMMEST = 0.125
# Up to this many cells, undoing the blur brings back most of the detail.
_RESOLVED_BLUR = 3.0
# Two cells to the sensor's width hold all that it passes below its first zero, and this a bit more.
_AMPLE_BLUR = 2.5


def blur_pixels(hardware: Hardware) -> float:
    """The sensor's width in the panel's pixels, or 0 if it is unknown or not to be undone."""
    sensor, pitch, calibration = hardware.sensor, hardware.panel.pitch_mm, hardware.calibration
    if calibration and calibration.blur_pixels is not None and sensor.width_mm != 0:
        return calibration.blur_pixels
    return 0.0 if pitch == "auto" else sensor.active_width_mm / pitch


def blur_cells(hardware: Hardware, size: Size) -> float:
    """The same in a picture's cells, but no wider than the picture."""
    if not (pixels := blur_pixels(hardware)):
        return 0.0
    return min(pixels / Aperture.of(size, hardware.panel).pitch, min(size))


def resolution_warnings(hardware: Hardware, size: Size) -> list[str]:
    """A warning if the cells are much finer than the sensor can resolve."""
    if (blur := blur_cells(hardware, size)) <= _RESOLVED_BLUR:
        return []
    coarser = Size(*(max(round(side * _AMPLE_BLUR / blur), SMALLEST_SIDE) for side in size))
    return [
        f"the sensor is {blur:.1f} cells wide, so cells this fine show no more detail. "
        f"--size {coarser} shows about as much, sooner. For more, put a pinhole on the sensor."
    ]


def falloff_map(hardware: Hardware, size: Size) -> Picture | None:
    """(height, width): how much of each cell's light arrives, where the brightest is 1."""
    calibration = hardware.calibration
    if calibration and calibration.falloff:
        logarithm = falloff_terms(size, hardware.panel) @ np.array(calibration.falloff)
    elif geometry := Geometry.of(size, hardware.sensor, hardware.panel):
        logarithm = np.log(geometry.falloff())
    else:
        return None
    return np.maximum(np.exp(logarithm - logarithm.max()), DIMMEST).astype(np.float32)
