"""What a method of reconstruction is given for one colour channel, and what it gives back."""

from dataclasses import dataclass
from typing import Protocol

from firmware_py.recon.projection import Projection
from firmware_py.recon.shrinkage import PatchShrinkage
from kernels.arrays import Floats


@dataclass(frozen=True)
class Channel:
    """Pictures are flat, and everything is scaled so that the readings are of order one."""

    readings: Floats
    noise: float | None
    start: Floats | None
    is_raster: bool

    # These two hold only working memory, so the channels share them.
    projection: Projection
    shrinkage: PatchShrinkage

    @property
    def cells(self) -> int:
        return self.projection.operator.size.cells

    @property
    def ratio(self) -> float:
        return min(len(self.readings) / self.cells, 1.0)


class Method(Protocol):
    iterations: int

    picture: Floats
    """The best so far."""

    shrunk: Floats
    """The latest picture straight after shrinkage. The paper takes its misfit for the noise."""

    def iterate(self) -> None: ...
