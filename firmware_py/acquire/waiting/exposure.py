"""Choosing the gain and integration time of a capture that waits, which then stay fixed.

One sample at the lowest gain finds the level, and a burst of short ones the peak and the ripple at
100 and 120 Hz. A whole number of ripple periods cancels flicker, so with some clocks only a long
integration will do.
"""

import numpy as np

from firmware_py.acquire.exposure import highest_gain, steps_in, waiting_steps
from firmware_py.acquire.flicker import (
    HIGHEST_PEAK,
    Flicker,
    assume_flicker,
    can_see_flicker,
    fit_flicker,
)
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.sensors.settings import SensorSettings

_TRIAL_SECONDS = 0.1
# Steps of the golden ratio keep the samples from falling on one phase of the ripple.
_PAUSES = (np.arange(40) * 0.618 % 1 * 0.01).tolist()


def choose_exposure(loop: FrameLoop, settings: SensorSettings) -> tuple[Exposure, Sample]:
    """The exposure, and what the open frame reads with it."""
    sensor = loop.sensor
    gains = sensor.gains if settings.gain == "auto" else (settings.gain,)
    fixed = None if settings.integration_ms == "auto" else settings.integration_ms / 1000
    trial = Exposure(gains[0], steps_in(sensor, fixed or _TRIAL_SECONDS))
    (sample,) = loop.meter(trial)
    if fixed and len(gains) == 1:
        return trial, sample

    rate = (max(sample.counts) + 1) / trial.steps / trial.gain
    flicker = measure_flicker(loop, highest_gain(sensor, gains, HIGHEST_PEAK * rate, 1))
    trial = trial._replace(gain=highest_gain(sensor, gains, flicker.peak * rate, trial.steps))
    (sample,) = loop.meter(trial)
    if fixed:
        return trial, sample
    exposure = trial._replace(
        steps=waiting_steps(
            sensor, flicker, trial.gain, max(sample.counts) / trial.steps / trial.gain
        )
    )
    return exposure, loop.meter(exposure)[0]


def measure_flicker(loop: FrameLoop, gain: float) -> Flicker:
    """The ripple in the open frame's light, from short samples at this gain."""
    if not can_see_flicker(loop.sensor.step_seconds):
        return assume_flicker(loop.sensor.step_seconds)
    flicker = fit_flicker(loop.meter(Exposure(gain, 1), _PAUSES), loop.sensor.step_seconds)
    # A chip's clock can be 7 % off, which moves the lengths that cancel the ripple.
    return (
        flicker._replace(step_seconds=loop.sensor.measure_steps()) if flicker.is_found else flicker
    )


def restore_exposure(loop: FrameLoop, exposure: Exposure) -> Sample:
    """What the open frame reads with the exposure of an earlier run."""
    (sample,) = loop.meter(exposure)
    if sample.clipped:
        raise HardwareError(
            "the light is now too bright for the exposure that the capture began with. "
            "Dim it, and run `slopecam resume` again."
        )
    return sample
