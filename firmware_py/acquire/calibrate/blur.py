"""Measuring the PSF, by closing in on a sharp edge or a small lamp.

Each round measures a few dozen regions around the target, fits it, and lays finer ones for the
next. A whole picture that was fine enough would take a hundred times as long.
"""

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np
from msgspec.structs import replace

from firmware_py.acquire.calibrate.targets import (
    ACROSS,
    Blur,
    Regions,
    TargetFit,
    find_target,
    fit_target,
)
from firmware_py.acquire.waiting.exposure import choose_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.model.optics import Psf
from firmware_py.patterns.plan import Plan
from firmware_py.store.optics import fresnel_area, stated_psf
from firmware_py.store.records import Frame, Kind

# In pixels: all of a small TFT, and the middle of a monitor.
_LARGEST_VIEW = 240
# How much finer a round may be. More could lose the target.
_ZOOM = 3.2
# The regions that the sensor's width should span. The others show the level on both sides.
_SPANNED = 3
# What a target may leave unexplained, in the whole view and from close by.
_ROUGH_MISFIT, _CLOSE_MISFIT = 0.3, 0.12
# The standard error that is borne, as a share of the width.
_MOST_ERROR = 0.1


class BlurFit(NamedTuple):
    """The PSF in pixels, if it was found, or else what to mend if a target was seen."""

    psf: Psf | None = None
    shows: tuple[bool, bool] = False, False
    """Whether the target showed it across, and down. Another axis is scaled from the one shown."""
    fault: str | None = None


def blur_view(panel: PanelSettings) -> tuple[Size, PanelSettings]:
    """The size and framing of a square in the middle of the glass, with a cell to each pixel."""
    side = min(*panel.pixels, _LARGEST_VIEW)
    if min(panel.pixels) >= 2 * side:
        across, down = ((side + 2) / each for each in panel.pixels)
        panel = replace(panel, roi=f"{(1 - across) / 2},{(1 - down) / 2},{across},{down}")
    return Size(side, side), panel


def measure_blur(rig: Rig, sensor: SensorSettings, panel: PanelSettings, side: int) -> BlurFit:
    """The rig must be open for `blur_view`, whose side is given."""
    psf, regions = stated_psf(sensor, panel), Regions.grid(side, 0, side / ACROSS)
    stated = Blur(psf.across.width or 1, psf.down.width or 1, fresnel_area(sensor, panel))
    rounds = [(regions, _photograph(rig, sensor, regions))]
    fit = find_target(*rounds[0], stated)
    if fit.misfit > _ROUGH_MISFIT or fit.target.blur.width > side / 3:
        return BlurFit()
    while (step := _next_step(fit, regions.step)) < 0.8 * regions.step:
        regions = fit.target.regions(side, step)
        rounds.append((regions, _photograph(rig, sensor, regions)))
        fit = fit_target(fit.target, rounds[-1:])
        if fit.misfit > _ROUGH_MISFIT:
            break
    # The stated diffraction may have left no width, from which no fit recovers.
    blur = fit.target.blur
    start = blur.changed(max(blur.width, 2 * regions.step), -blur.area / 2)
    # The whole view is left out, since a scene is seldom even all over.
    fit = fit_target(fit.target._replace(blur=start), rounds[1:] or rounds)
    width = fit.target.blur.width
    # Under a pixel the width can hardly be told, and does not matter.
    is_vague = width > 1 and fit.width_error > _MOST_ERROR * width
    if fit.misfit > _CLOSE_MISFIT or is_vague or width > 2 * _SPANNED * regions.step:
        return BlurFit(fault="it is too dim, too soft or not straight, or it moved")
    return BlurFit(fit.target.blur.psf, fit.target.shows)


def _next_step(fit: TargetFit, step: float) -> float:
    return max(step / _ZOOM, fit.target.blur.width / _SPANNED, 1)


@dataclass(frozen=True)
class _RegionPlan(Plan):
    """Hadamard patterns of regions. An odd row is the one before, inverted within them."""

    labels: Integers

    def pattern(self, row: int) -> Mask:
        return np.append(_signs(len(self.rows) // 2)[row // 2] == (-1) ** row, False)[self.labels]

    def operator(self) -> NoReturn:
        raise NotImplementedError


def _photograph(rig: Rig, sensor: SensorSettings, regions: Regions) -> Doubles:
    """Each region's light."""
    plan = _RegionPlan(Size(*regions.labels.shape), np.arange(2 * regions.total), regions.labels)
    loop = FrameLoop(rig, plan)
    loop.expose(choose_exposure(loop, sensor)[0])
    frames = [Frame(Kind.PATTERN, row) for row in plan.rows.tolist()]
    counts = np.array([sample.counts[0] for sample in loop.take(frames)], np.float64)
    return _signs(regions.total) @ (counts[::2] - counts[1::2])


def _signs(order: int) -> Doubles:
    """Sylvester's Hadamard matrix."""
    return (-1.0) ** np.bitwise_count(np.arange(order)[:, None] & np.arange(order))
