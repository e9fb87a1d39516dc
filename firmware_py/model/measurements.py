"""What a solver takes: preprocessed readings, with the patterns that they belong to."""

from dataclasses import dataclass, replace

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.patterns.plan import Plan


@dataclass(frozen=True)
class Measurements:
    """The y of y = A x, in the unit of the readings."""

    plan: Plan
    """No row is there twice. Row 0 comes first, except in a raster."""

    values: Doubles
    """(channels, rows): the light through a row's open cells less that through the others.

    So row 0 has the total light. In a raster, a value is the light of one cell.
    There is one channel for grey, three for colour, and one for each band of a spectrum.
    A colour plan has one channel, and its rows tell the colours apart.
    """

    noise: float | None
    """The standard deviation of a value of weight 1, or None if the readings do not tell."""

    has_offset: bool = False
    """Whether all values but row 0's may share an error that is too small to see among them."""

    noise_ratios: Doubles | None = None
    """(channels,): each one's noise over `noise`, where they differ widely."""

    optics: Optics = IDEAL_OPTICS
    """With the plan, they make the A of `camera_operator`."""

    weights: Doubles | None = None
    """(rows,): each value's inverse variance, times `noise` squared. None stands for all ones.

    An outlier has a small weight, and a value that tells nothing has 0.
    """

    is_noise_a_floor: bool = False
    """Whether `noise` may lack errors that only a picture shows, as a capture's may."""

    def channel(self, place: int) -> "Measurements":
        """Those of one channel alone."""
        ratio = 1.0 if self.noise_ratios is None else float(self.noise_ratios[place])
        noise = self.noise and self.noise * ratio
        return replace(self, values=self.values[[place]], noise=noise, noise_ratios=None)

    def first(self, count: int) -> "Measurements":
        """Those of the first `count` rows."""
        return self.only(slice(count))

    def only(self, chosen: Mask | slice) -> "Measurements":
        """Those of some rows."""
        plan = replace(self.plan, rows=self.plan.rows[chosen])
        weights = None if self.weights is None else self.weights[chosen]
        return replace(self, plan=plan, values=self.values[:, chosen], weights=weights)

    def in_grey(self) -> "Measurements":
        """Those that are left without a colour plan's chroma."""
        if not self.plan.is_colour:
            return self
        grey = self.only(self.plan.is_grey)
        return replace(grey, plan=grey.plan.in_grey(), optics=replace(self.optics, crosstalk=None))
