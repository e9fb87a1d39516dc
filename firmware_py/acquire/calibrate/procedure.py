"""The measurements of `slopecam calibrate`, in order: each needs the one before."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.calibrate.grey_curve import measure_gamma
from firmware_py.acquire.calibrate.step_response import LONGEST_WAIT, time_glass
from firmware_py.acquire.calibrate.white_card import (
    CardFit,
    card_plan,
    fit_card,
    photograph,
    stripe_shares,
)
from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.exposure import judge_exposure
from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.acquire.waiting.exposure import choose_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.patterns.plan import Plan
from firmware_py.store.calibration import Glass, pixel_light
from firmware_py.store.manifest import Hardware

OpenRig = Callable[[Size, bool], AbstractContextManager[Rig]]
"""Opens the rig with `panel.invert` as given."""

# Open and closed take turns, so that a lamp that drifts is not taken for a panel that works.
_TURNS = 2
# A leak is infrared if it is over this share of the open level and the counts of darkness, and the
# last channel, which sees the most infrared, has this many times its usual share of it.
_STRONG_LEAK, _DARK_COUNTS, _REDDER = 0.1, 30, 1.5


class RigMeasurements(NamedTuple):
    """All that one calibration finds. `white` has the swing of each channel, in counts."""

    glass: Glass
    white: tuple[float, ...]
    white_scale: float
    card: CardFit
    gamma: float | None
    warnings: list[str]
    stripes: tuple[float, float, float] | None = None
    has_infrared: bool = False
    """Whether so much passes the closed glass that it hides all but large patterns."""


class _Levels(NamedTuple):
    opens: list[Sample]
    closeds: list[Sample]

    @classmethod
    def take(cls, loop: FrameLoop) -> "_Levels":
        """This leaves the panel closed."""
        samples = list(loop.take([loop.open, loop.closed] * _TURNS))
        return cls(samples[::2], samples[1::2])

    @property
    def contrast(self) -> Contrast:
        opens, closeds = ([sample.counts[0] for sample in samples] for samples in self)
        return Contrast.of(opens, closeds)

    @property
    def white(self) -> tuple[float, ...]:
        opened, closed = (np.mean([sample.counts for sample in each], axis=0) for each in self)
        return tuple(np.maximum(opened - closed, 0).tolist())

    def leak_infrared(self, channels: int) -> bool:
        """Whether much light passes the closed glass, and is redder than what the glass stops."""
        opened, closed, _ = self.contrast
        white, last = self.white, np.mean([each.counts[channels - 1] for each in self.closeds])
        is_redder = last * white[0] > _REDDER * white[channels - 1] * closed
        return bool(is_redder) and closed > max(_STRONG_LEAK * opened, _DARK_COUNTS)


def measure_rig(hardware: Hardware, open_rig: OpenRig) -> RigMeasurements:
    """Find the polarity, then measure the contrast, the step response, white card and greys."""
    plan, usual = card_plan(hardware.panel), hardware.panel.is_inverted
    # With the glass the wrong way round, the exposure was set by the dark, so all begins again.
    for invert in (usual, not usual):
        with open_rig(plan.size, invert) as rig:
            slowed = check_spi_clock(rig)
            loop = _loop(rig, plan, LONGEST_WAIT)
            exposure, _ = choose_exposure(loop, hardware.sensor)
            levels = _Levels.take(loop)
            opened, closed, noise = levels.contrast
            if Contrast(closed, opened, noise).fault():
                found = _measure(rig, hardware, plan, exposure, levels, invert)
                return found._replace(warnings=slowed + found.warnings)
    raise HardwareError(
        "the panel is darker open than closed, whichever way it is inverted. Keep the light "
        "steady, and check that panel.driver names its controller."
    )


def _measure(
    rig: Rig, hardware: Hardware, plan: Plan, exposure: Exposure, levels: _Levels, invert: bool
) -> RigMeasurements:
    contrast = levels.contrast
    brightest = max(levels.opens, key=lambda sample: max(sample.counts))
    warnings = judge_exposure(rig.sensor, exposure, brightest)
    if fault := warnings[0] if brightest.clipped else contrast.fault():
        raise HardwareError(fault)

    try:
        rise, fall, dead, settle = time_glass(rig, plan.size, exposure, contrast)
    except HardwareError:
        # A covered sensor or a frozen panel is the likelier cause, and the better advice.
        _check_still_works(_loop(rig, plan, LONGEST_WAIT), exposure, contrast)
        raise
    loop = _loop(rig, plan, settle)
    loop.expose(exposure)
    card = fit_card(photograph(loop, plan), plan.size, hardware.panel)
    stripes, chip = None, CHIPS[hardware.sensor.chip]
    if has_infrared := levels.leak_infrared(len(chip.channels)):
        warnings.append(
            f"infrared passes the closed panel, which reads {contrast.closed / contrast.opened:.0%}"
            " of the open one. So the contrast, the blur and the colour filters are not measured. "
            "Use LED light or an IR-cut filter, and calibrate again."
        )
    elif not card.fault and chip.is_grey:
        loop = _loop(rig, plan.in_colour(), settle)
        loop.expose(exposure)
        stripes = stripe_shares(loop, contrast.closed)
    # A step between two greys is slower than one between black and white.
    gamma = measure_gamma(
        replace(rig, settle_seconds=2 * settle), plan.size, exposure, hardware.panel
    )
    _check_still_works(loop, exposure, contrast)

    ratio = round(contrast.ratio, 1)
    glass = Glass(
        invert=invert,
        contrast=ratio if rig.sensor.integrates and not has_infrared else None,
        rise_ms=_milliseconds(rise),
        fall_ms=_milliseconds(fall),
        dead_ms=_milliseconds(dead),
        settle_ms=_milliseconds(settle),
    )
    pixels = 1.0 if card.fault else pixel_light(card.falloff, plan.size, hardware.panel).sum()
    white_scale = 1 / float(exposure.gain * exposure.steps * pixels)
    return RigMeasurements(
        glass, levels.white, white_scale, card, gamma, warnings, stripes, has_infrared
    )


def _loop(rig: Rig, plan: Plan, wait: float) -> FrameLoop:
    return FrameLoop(replace(rig, settle_seconds=wait), plan)


def _check_still_works(loop: FrameLoop, exposure: Exposure, first: Contrast) -> None:
    loop.expose(exposure)
    contrast = _Levels.take(loop).contrast
    if contrast.has_faded_from(first):
        raise HardwareError(contrast.fault() or "the panel's contrast faded during the measuring.")


def _milliseconds(seconds: float) -> float:
    return round(1000 * float(seconds), 1)
