"""A capture's PSF and vignetting: as calibrated, or else as the rig's dimensions give them."""

import numpy as np

from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.files.photos import Picture
from firmware_py.hardware.geometry import Geometry
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.model.optics import WAVELENGTH_MM, Psf, Spread
from firmware_py.store.calibration import falloff_terms
from firmware_py.store.manifest import Hardware

# A subpixel's opening across and down a colour TFT, in pixels. They are within 2 % of the
# 0.06 by 0.18 mm of an ST7735R's 1.8-inch glass, and estimates for the others.
_OPENING = (0.27, 0.83)
# Making up for less would show more noise than picture.
DIMMEST = 0.125
# Up to this many cells, undoing the blur brings back most of the detail.
_RESOLVED_BLUR = 3.0
# Two cells to the sensor's width hold all that it passes below its first zero, and this a bit more.
_AMPLE_BLUR = 2.5


def stated_psf(sensor: SensorSettings, panel: PanelSettings) -> Psf:
    """The PSF that the config's dimensions give, along the glass's own axes, in pixels."""
    if (pitch := panel.pitch_mm) == "auto":
        return Psf()
    widths = sensor.active_width_mm / pitch, sensor.active_height_mm / pitch
    return pixel_psf(widths, fresnel_area(sensor, panel))


def fresnel_area(sensor: SensorSettings, panel: PanelSettings) -> float:
    """The wavelength times the sensor's distance, in square pixels, or 0 if it is unknown."""
    if panel.pitch_mm == "auto" or sensor.distance_mm == "auto":
        return 0
    return WAVELENGTH_MM * sensor.distance_mm / panel.pitch_mm**2


def pixel_psf(widths: tuple[float, float], area: float) -> Psf:
    """That of a sensor of this width and height behind a TFT, with this `fresnel_area`."""
    return Psf(*(Spread.of_opening(*each, area) for each in zip(widths, _OPENING, strict=True)))


def psf_of(hardware: Hardware, size: Size) -> Psf:
    """The PSF along the picture's axes, in its cells. A sensor of width 0 has none."""
    psf, calibration = stated_psf(hardware.sensor, hardware.panel), hardware.calibration
    if hardware.simulation and not hardware.simulation.settings.diffraction:
        psf = Psf.box(psf.across.width, psf.down.width)  # As in earlier releases' simulator.
    if calibration:
        psf = psf if calibration.blur_pixels is None else Psf.box(calibration.blur_pixels)
        psf = Psf(calibration.psf_across or psf.across, calibration.psf_down or psf.down)
    if hardware.sensor.width_mm == 0 or not psf:
        return Psf()
    aperture = Aperture.of(size, hardware.panel)
    if aperture.orientation.quarter_turns % 2:
        psf = Psf(psf.down, psf.across)
    # No wider than the picture.
    return psf.scaled(1 / max(aperture.pitch, psf.width / min(size)))


def blur_cells(hardware: Hardware, size: Size) -> float:
    """The sensor's width in a picture's cells, or 0 if it is unknown or not to be undone."""
    return psf_of(hardware, size).width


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
