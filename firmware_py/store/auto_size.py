"""The size of a capture whose size is "auto"."""

import math

import numpy as np

from firmware_py.base.size import LARGEST_SIDE, SMALLEST_SIDE, SMALLEST_SIZE, Size
from firmware_py.hardware.panels.aperture import Aperture, region_on_glass
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import psf_of

# In a room's light every sensor needs about a tenth of a second for a pattern.
_PATTERNS_PER_SECOND, _USUAL_SECONDS = 10, 60
# More cells for each pattern, or cells so fine that they keep less contrast, gain 0.3 dB at most.
_CELLS_PER_PATTERN, _LEAST_CONTRAST = 10, 0.1
_LEAST_COVER = 0.97


def auto_size(hardware: Hardware, seconds: float | None) -> Size:
    """The square that fills the region's width with about as many cells as are of use.

    Those are the fewer of what the PSF resolves, and of what the patterns of that time can fill.
    """
    panel = hardware.panel
    pitch, pixels = (
        Aperture.of(SMALLEST_SIZE, panel).pitch,
        min(region_on_glass(panel, panel.pixels)[2]),
    )
    sides = np.arange(SMALLEST_SIDE, min(pixels, LARGEST_SIDE) + 1)
    psf, finest = psf_of(hardware, SMALLEST_SIZE), sides / (2 * pixels / pitch)
    contrasts = np.maximum(psf.across.transfer(finest), psf.down.transfer(finest))
    resolved = sides[contrasts < _LEAST_CONTRAST].min(initial=sides[-1])
    patterns = _PATTERNS_PER_SECOND * (seconds or _USUAL_SECONDS)
    wanted = min(resolved, math.sqrt(_CELLS_PER_PATTERN * patterns))
    # For each pitch, the most cells that fit.
    fullest = np.unique(np.minimum(pixels // (pixels // sides), LARGEST_SIDE))
    covers = fullest * (pixels // fullest) / pixels
    choices = fullest[covers >= _LEAST_COVER]
    side = int(choices[abs(np.log(choices / wanted)).argmin()])
    return Size(side, side)
