"""Sharing out a time limit: the integration that makes the best picture in the time there is."""

from typing import NamedTuple

import numpy as np

from firmware_py.acquire.exposure import Light, sample_noise, steps_in
from firmware_py.acquire.streaming.pace import FITTED
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.hardware.interfaces import Exposure

# Whole periods of flicker on either mains. Beside the wait for the glass, less would save little.
_SHORTEST_SECONDS = 0.05
# The frames at either end that show no pattern, and the share of the others that do.
_FIXED_FRAMES, _PATTERN_SHARE = 6, 0.9


class TimeLimit(NamedTuple):
    """When a run must end, on the rig's clock, and the frames of patterns that it has to show."""

    deadline: float
    frames: int


def steps_in_time(loop: FrameLoop, light: Light, longest: Exposure, limit: TimeLimit) -> int:
    """The integration, up to `longest`, whose patterns recover the most of a usual scene.

    A Wiener filter recovers E**2 / (E + variance) of a pattern's energy E.
    """
    sensor = loop.sensor
    steps = np.arange(
        longest.steps, min(steps_in(sensor, _SHORTEST_SECONDS), longest.steps) - 1, -1
    )
    periods = np.array([loop.frame_seconds(each) for each in steps.tolist()])
    frames = _PATTERN_SHARE * ((limit.deadline - loop.clock.now()) / periods - _FIXED_FRAMES)
    if frames[0] >= limit.frames:
        return longest.steps
    edges = np.geomspace(1, frames.clip(1.01, max(limit.frames, 2)), 33)
    energies = -np.diff(FITTED.detail * edges**-FITTED.fall, axis=0)
    noise = sample_noise(sensor, light.flicker, longest.gain, light.rate * light.pictured, steps)
    variances = (loop.plan.noise_gain * noise) ** 2 * np.diff(edges, axis=0)
    recovered = (energies**2 / (energies + variances)).sum(axis=0)
    return int(steps[recovered.argmax() if frames[-1] > 1 else -1])
