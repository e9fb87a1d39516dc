"""What `slopecam calibrate` has learnt about a rig, and what a capture makes of it."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.panels.aperture import Aperture, cell_places
from firmware_py.hardware.panels.settings import Gamma, PanelSettings
from firmware_py.model.optics import Spread

FALLOFF_TERMS = 6
LARGEST_WEIGHT = 100

Milliseconds = Annotated[float, Meta(ge=0, le=10_000)]
LEAST_STRIPE = 0.02
_Share = Annotated[float, Meta(ge=LEAST_STRIPE, le=1)]


class Glass(Struct, frozen=True, forbid_unknown_fields=True):
    """The polarity, contrast ratio and speed of a panel."""

    invert: bool
    """The `panel.invert` that makes an open cell pass light."""
    contrast: Annotated[float, Meta(ge=1, le=1e6)] | None
    """None for a sensor whose zero is the closed panel."""
    rise_ms: Milliseconds
    fall_ms: Milliseconds
    """The times to go 90 % of the way, once the dead time is over."""
    dead_ms: Milliseconds
    settle_ms: Milliseconds


class RigCalibration(Struct, frozen=True, forbid_unknown_fields=True):
    """What is known of a rig. Each part is empty until it has been measured."""

    white: tuple[Annotated[float, Meta(ge=0, le=1e6)], ...] = ()
    """Each journal channel's count from a white card, less what the closed panel leaks."""
    falloff: tuple[Annotated[float, Meta(ge=-LARGEST_WEIGHT, le=LARGEST_WEIGHT)], ...] = ()
    """The weights of `falloff_terms` in the logarithm of a cell's light."""
    glass: Glass | None = None
    created: str = ""
    white_scale: Annotated[float, Meta(ge=0, le=1e6)] = 0
    """What turns `white` into one pixel's count at the glass's middle, at gain 1 in one step."""
    blur_pixels: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    """The sensor's width in pixels. Where the next two are missing, it stands for the whole PSF."""
    psf_across: Spread | None = None
    psf_down: Spread | None = None
    """The PSF along the glass's own lines and columns, whatever its rotation, in pixels."""
    stripes: tuple[_Share, _Share, _Share] | None = None
    """The share of a white card's light that a grey sensor gets through red, green and blue."""
    gamma: Gamma | None = None
    """The panel's grey curve."""

    def __post_init__(self) -> None:
        if len(self.falloff) not in (0, FALLOFF_TERMS):
            raise ValueError(f"falloff has {len(self.falloff)} numbers, not {FALLOFF_TERMS}")


def falloff_terms(size: Size, panel: PanelSettings) -> NDArray[np.float64]:
    """(height, width, terms): a bowl of any tilt and shape, and a correction to its rim."""
    down, across = cell_places(size, panel)
    rim = (down**2 + across**2) ** 2
    return np.stack([down, across, down**2, down * across, across**2, rim], axis=-1)


def pixel_light(falloff: tuple[float, ...], size: Size, panel: PanelSettings) -> Doubles:
    """(height, width): each cell's light from an even card, in pixels of the glass's middle."""
    logarithm = falloff_terms(size, panel) @ np.array(falloff)
    return np.exp(logarithm) * Aperture.of(size, panel).pitch ** 2


def tuned_panel(calibration: RigCalibration | None, panel: PanelSettings) -> PanelSettings:
    """The settings for the driver: measured values wherever the config says "auto"."""
    if not (calibration and (glass := calibration.glass)):
        return panel
    return replace(
        panel,
        invert=glass.invert if panel.invert == "auto" else panel.invert,
        settle_ms=glass.settle_ms if panel.settle_ms == "auto" else panel.settle_ms,
        gamma=(calibration.gamma or "auto") if panel.gamma == "auto" else panel.gamma,
    )
