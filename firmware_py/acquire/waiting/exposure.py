"""Choosing the gain and integration time of a capture that waits, which then stay fixed."""

import math

from firmware_py.acquire.exposure import Light, fixed_steps, meter_light, steps_in, waiting_steps
from firmware_py.acquire.flicker import RIPPLE_SECONDS
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.acquire.waiting.time_limit import TimeLimit, steps_in_time
from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Exposure, Sample
from firmware_py.hardware.sensors.settings import SensorSettings

USUAL_SECONDS = 0.1
"""The integration that the gain must leave room for."""
# The burst that finds the flicker stops at this share of a time limit, if it has so many samples.
_BURST_SHARE, _SHORTEST_BURST = 0.05, 10
# About what timing a chip's steps takes, which is left out if it is over that share too.
_TIMING_SECONDS = 0.5


def meter_settled(loop: FrameLoop, settings: SensorSettings, deadline: float = math.inf) -> Light:
    """The light through the open frame, once it has settled."""
    seconds = _BURST_SHARE * (deadline - loop.clock.now())
    most = max(seconds / (loop.sensor.cycle_seconds(1)[1] + RIPPLE_SECONDS), _SHORTEST_BURST)
    light = meter_light(loop.sensor, settings, lambda used, n: loop.meter(used, int(min(n, most))))
    if not light.flicker.is_found or seconds < _TIMING_SECONDS:
        return light
    # A chip's clock can be 7 % off, which moves the lengths that cancel the ripple.
    return light._replace(flicker=light.flicker._replace(step_seconds=loop.sensor.measure_steps()))


def choose_exposure(
    loop: FrameLoop, settings: SensorSettings, limit: TimeLimit | None = None
) -> tuple[Exposure, Sample]:
    """The exposure, and what the open frame reads with it."""
    sensor, fixed = loop.sensor, fixed_steps(loop.sensor, settings)
    if fixed and settings.gain != "auto":
        exposure = Exposure(settings.gain, fixed)
    else:
        light = meter_settled(loop, settings, limit.deadline if limit else math.inf)
        gain, _ = light.exposure(sensor, fixed or steps_in(sensor, USUAL_SECONDS))
        exposure = Exposure(gain, fixed or waiting_steps(sensor, light.flicker, gain, light.rate))
        if limit and not fixed:
            exposure = Exposure(gain, steps_in_time(loop, light, exposure, limit))
    return exposure, loop.meter(exposure)[0]


def restore_exposure(loop: FrameLoop, exposure: Exposure) -> Sample:
    """What the open frame reads with the exposure of an earlier run."""
    (sample,) = loop.meter(exposure)
    if sample.clipped:
        raise HardwareError(
            "the light is now too bright for the exposure that the capture began with. "
            "Dim it, and run `slopecam resume` again."
        )
    return sample
