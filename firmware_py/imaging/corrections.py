"""What is known of a rig's optics and colours, and so is corrected in its pictures."""

from dataclasses import dataclass, replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.files.photos import Picture
from firmware_py.hardware.panels.aperture import UPRIGHT, Orientation
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.imaging.spectral import Bands
from firmware_py.imaging.white_balance import Gains
from firmware_py.model.filters import filter_crosstalk
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.store.calibration import pixel_light
from firmware_py.store.channels import SensorView
from firmware_py.store.manifest import Manifest
from firmware_py.store.optics import falloff_map, psf_of


@dataclass(frozen=True)
class Corrections:
    """The optics, white and bands that are known for a picture."""

    optics: Optics = IDEAL_OPTICS
    gains: Gains | None = None
    """For viewing only. None leaves the white balance to an estimate."""
    white: Doubles | None = None
    """(channels,): a spectral sensor's counts from one cell of the white card."""
    bands: Bands | None = None
    orientation: Orientation = UPRIGHT
    """How the picture lies on the glass."""

    @classmethod
    def of(cls, manifest: Manifest, view: SensorView) -> "Corrections":
        hardware, size = manifest.hardware, Size.parse(manifest.settings.size)
        optics = Optics(psf_of(hardware, size), falloff_map(hardware, size))
        chip = CHIPS[hardware.sensor.chip]
        asked = manifest.settings.awbgains
        if manifest.settings.colour:
            # A card's white is in the crosstalk, which leaves nothing to balance.
            card = hardware.calibration.stripes if hardware.calibration else None
            gains = None if asked == "auto" else asked or (card and (1.0, 1.0))
            return cls(replace(optics, crosstalk=filter_crosstalk(card)), gains)
        if not chip.wavelengths:
            gains = _known_gains(manifest, view) if len(view.columns) == 3 else None
            return cls(optics, gains)
        white = _known_white(manifest, view)
        bands = Bands(chip.pictured, chip.wavelengths, "counts" if white is None else "reflectance")
        gains = None if asked == "auto" else asked or (1.0, 1.0)
        return cls(optics, gains, white, bands if len(view.columns) > 1 else None)

    def for_solver(self, measurements: Measurements) -> Measurements:
        """The measurements with their optics, and scaled to reflectance if the white is known."""
        measurements = replace(measurements, optics=self.optics, is_noise_a_floor=True)
        if self.white is None:
            return measurements
        factors = (
            1 if measurements.noise_ratios is None else measurements.noise_ratios
        ) / self.white
        typical = float(np.median(factors))
        return replace(
            measurements,
            values=measurements.values / self.white[:, None],
            noise=measurements.noise and measurements.noise * typical,
            noise_ratios=factors / typical,
        )

    def flattened(self, picture: Picture) -> Picture:
        """A view that no solver has made, with the vignetting divided out."""
        if (shares := self.optics.vignetting) is None:
            return picture
        return picture / (shares if picture.ndim == 2 else shares[..., None])


def _known_white(manifest: Manifest, view: SensorView) -> Doubles | None:
    hardware = manifest.hardware
    calibration, size = hardware.calibration, Size.parse(manifest.settings.size)
    if not (calibration and calibration.white_scale and calibration.falloff and hardware.exposure):
        return None
    counts = np.array(calibration.white or (0,) * len(hardware.channels))[view.columns]
    if not counts.any():  # That sensor did not see the card.
        return None
    gain, steps = hardware.exposure
    # A picture has every cell as if it got the light of the brightest.
    pixels = pixel_light(calibration.falloff, size, hardware.panel).max()
    # A band that the lamp leaves dark is taken to have had one count.
    return np.maximum(counts, 1) * calibration.white_scale * gain * steps * pixels


def _known_gains(manifest: Manifest, view: SensorView) -> Gains | None:
    hardware, asked = manifest.hardware, manifest.settings.awbgains
    if asked:
        return None if asked == "auto" else asked
    white = hardware.calibration.white if hardware.calibration else ()
    if len(white) != len(hardware.channels):
        return None
    red, green, blue = (white[column] for column in view.columns)
    return (green / red, green / blue) if min(red, green, blue) > 0 else None
