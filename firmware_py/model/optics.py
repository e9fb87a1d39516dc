"""What the camera does to a scene before the patterns: the PSF and the vignetting."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from firmware_py.base.arrays import Doubles
from kernels.arrays import Floats

WAVELENGTH_MM = 560e-6
"""The middle of a white lamp's band, as a light sensor sees it."""
_BAND = np.linspace(0.8, 1.2, 5)

# In cells. A narrower PSF passes over 98 % of the finest detail.
_NEGLIGIBLE = 0.2

_Length = Annotated[float, Meta(ge=0, le=1e6)]


class Spread(Struct, frozen=True, forbid_unknown_fields=True):
    """The PSF along one axis. Lengths are in cells, or in a calibration in the panel's pixels."""

    width: _Length = 0.0
    """Of the sensor, which averages the scene over a box."""
    diffraction: _Length = 0.0
    """The period from which on diffraction takes no more contrast, at `WAVELENGTH_MM`."""
    diffracted: Annotated[float, Meta(ge=0, le=1)] = 1.0
    """The share of the contrast that it has taken by then."""

    @classmethod
    def of_opening(cls, width: float, opening: float, fresnel_area: float) -> "Spread":
        """Behind a row of pixels, each open over the share `opening`. Lengths are in pixels.

        The contrast at a frequency f is the row's overlap with itself, shifted by f times
        `fresnel_area`, the wavelength times the distance. It falls linearly, until the openings
        have parted or meet their neighbours.
        """
        shift = min(opening, 1 - opening)
        return cls(width, fresnel_area / shift, shift / opening)

    def transfer(self, frequencies: Doubles) -> Doubles:
        """The contrast that is left at these frequencies, in cycles for each unit of length."""
        shifts = np.multiply.outer(abs(frequencies) * self.diffraction, _BAND)
        lost = self.diffracted * np.minimum(shifts, 1).mean(axis=-1)
        return np.sinc(self.width * frequencies) * (1 - lost)

    def scaled(self, factor: float) -> "Spread":
        return Spread(factor * self.width, factor * self.diffraction, self.diffracted)


class Psf(Struct, frozen=True, forbid_unknown_fields=True):
    """A separable point spread function, along the picture's axes. False if it is negligible."""

    across: Spread = Spread()
    down: Spread = Spread()

    @classmethod
    def box(cls, across: float, down: float | None = None) -> "Psf":
        """That of a sensor of this width and height, without diffraction."""
        return cls(Spread(across), Spread(across if down is None else down))

    def __bool__(self) -> bool:
        return max(self.width, self.across.diffraction, self.down.diffraction) >= _NEGLIGIBLE

    @property
    def width(self) -> float:
        """The sensor's longer side."""
        return max(self.across.width, self.down.width)

    def scaled(self, factor: float) -> "Psf":
        return Psf(self.across.scaled(factor), self.down.scaled(factor))


@dataclass(frozen=True)
class Optics:
    """The PSF and the vignetting of a picture's cells, and the crosstalk of their stripes."""

    psf: Psf
    vignetting: Floats | None = None
    """(height, width): the share of each cell's light that arrives."""
    crosstalk: Doubles | None = None
    """(stripes, colours), for a colour plan. Without it, a picture is of the stripes' own light."""


IDEAL_OPTICS = Optics(Psf())
