"""One colour channel's problem, as a method is given it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmware_py.recon.prior import Prior
from firmware_py.recon.projection import FIRST_STEPS, Change, Projection
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats
from kernels.linear import energy

# Of a standard Gaussian: it turns a median magnitude into a standard deviation.
_MEDIAN_MAGNITUDE = 0.6745

# These three are guards, and are not tuned. Where most readings are zero, as in a scene of a few
# flat blocks, the median says nothing, so a typical reading is at least this share of the contrast.
_LEAST_TYPICAL = 0.05
# Keeps the thresholds of a flat scene above zero.
_LEAST_CONTRAST = 1e-9
# A start that fits within the noise is still taken to be wrong by this share of it.
_LEAST_ERROR = 0.1


class Scales(NamedTuple):
    """What the readings tell of the scene before any solving, in the unit of the picture."""

    grey: float
    """The level of the even picture that fits best."""
    contrast: float
    """The scene's RMS difference from that."""
    typical: float
    """The robust standard deviation of the readings, once the grey is taken off."""


@dataclass
class Channel:
    """Readings, (count,), scaled so that the largest is one, and the means to solve them.

    Unless it is a raster, the first reading is the total light. Pictures are (cells,).
    """

    readings: Floats
    start: Floats | None
    """An earlier picture of the same scene."""
    leaves_gaps: bool
    projection: Projection
    pool: Threads
    shared: Callable[..., Prior]
    """`shared(prior_class)` gives the one that all channels share. A ratio may follow the class."""
    prior: Prior | None
    """The user's choice, or None for the method's own."""

    def __post_init__(self) -> None:
        self.size = self.projection.operator.size
        self.cells = self.size.cells
        self.ratio = min(len(self.readings) / self.cells, 1.0)

    @cached_property
    def scales(self) -> Scales:
        """Allocates when it is first asked for, so ask in a constructor."""
        picture = np.ones(self.cells, np.float32)
        picture *= (grey := self.projection.best_multiple(picture, self.readings))
        detail = self.projection.residual(picture, self.readings)
        typical = float(np.median(np.abs(detail[self.projection.weights > 0]))) / _MEDIAN_MAGNITUDE
        unmeasured = (1 - self.ratio) * typical**2
        contrast = max(math.sqrt(energy(detail) / self.cells + unmeasured), _LEAST_CONTRAST)
        return Scales(grey, contrast, max(typical, _LEAST_TYPICAL * contrast))

    def new_change(self) -> Change:
        return Change(self.projection.operator)

    def first_picture(self, noise: float, out: Floats, change: Change) -> float:
        """Move `start`, or an even grey, by `change` to fit the readings within their noise.

        Gives the RMS of the residual that it had beyond the noise.
        """
        np.copyto(out, self.scales.grey if self.start is None else self.start)
        residual = math.sqrt(
            energy(self.projection.residual(out, self.readings)) / len(self.readings)
        )
        error = math.sqrt(max(residual**2 - noise**2, (_LEAST_ERROR * noise) ** 2))
        change.clear()
        damping = (noise / error) ** 2 if noise else 0.0
        self.projection.solve(out, self.readings, change, FIRST_STEPS, damping)
        out += change.cells
        return error
