"""The [capture] and [storage] tables of the config."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.base.choices import LARGEST_SEED, LEAST_GAIN, MOST_GAIN
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.config_types import Auto
from firmware_py.hardware.panels.framing import Region, Rotation
from firmware_py.patterns.registry import location_of
from firmware_py.recon.registry import DEFAULT_SOLVER, SOLVERS

_ColourGain = Annotated[float, Meta(ge=LEAST_GAIN, le=MOST_GAIN)]


class CaptureSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """What a capture is asked to be. Each key is also a flag of `slopecam capture`."""

    size: str = "64x64"
    """Or "auto", which a stored capture never has: see `auto_size`."""
    ratio: Annotated[float, Meta(gt=0, le=1)] = 0.2
    patterns: str = "variable"
    seed: Annotated[int, Meta(ge=0, le=LARGEST_SEED)] = 0
    pairs: bool = False
    colour: bool = False
    """Whether a grey sensor takes colour through the panel's subpixels."""
    stream: Auto | bool = "auto"
    """Whether to go on to the next pattern before the last has settled, if the set allows it."""
    early: bool = False
    """Ignored in a new capture. A stored one that has it waited half as long for each pattern."""
    solver: str = DEFAULT_SOLVER
    awbgains: Auto | tuple[_ColourGain, _ColourGain] | None = None
    """For red and blue. "auto" estimates them, and None does so only without a white card."""
    rotation: Rotation | None = None
    hflip: bool | None = None
    vflip: bool | None = None
    roi: str | None = None
    """Each of these four is the panel's own unless it is given."""

    def __post_init__(self) -> None:
        if self.size != "auto":
            Size.parse(self.size)
        if self.roi is not None:
            Region.parse(self.roi)
        location_of(self.patterns)
        if self.solver not in SOLVERS:
            raise InputError(f"solver is {self.solver!r}, but must be one of {', '.join(SOLVERS)}.")
        if self.pairs and self.patterns == "raster":
            raise InputError("a raster has no complements: leave out --pairs.")


class StorageSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The [storage] table of the config."""

    anytime_mb: Annotated[float, Meta(ge=0)] | Literal["none"] = "none"
    """The most disk space that the anytime images of all captures may take."""
