"""The viewfinder's exposure and its wait after each frame, both as short as will do."""

import math

import numpy as np

from firmware_py.acquire.exposure import Light, count_noise, steps_in
from firmware_py.acquire.flicker import RIPPLE_SECONDS
from firmware_py.acquire.steps import lag_after, probe_of, take_pulse
from firmware_py.acquire.waiting.exposure import USUAL_SECONDS
from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure, Sample, Sensor
from firmware_py.hardware.rig import Rig
from firmware_py.preprocess.streamed.probes import fit_response

QUIET = 0.002
"""Of the open frame's light. Coarse patterns differ by many times this, so less noise is waste."""
# Room for a camera that turns towards something brighter.
_HEADROOM = 1.5
_LONGEST_WAIT = 0.8
# The lag is modelled as the same in every row and at every refresh, which holds while it is small.
_MOST_LAG = 0.15


def quick_exposure(sensor: Sensor, light: Light) -> Exposure:
    """The quickest exposure that is quiet, from one period of flicker up to the usual length."""
    period = steps_in(sensor, RIPPLE_SECONDS)
    for fewest in range(period, steps_in(sensor, USUAL_SECONDS) + 1):
        trial = light.exposure(sensor, fewest, _HEADROOM)
        if count_noise(sensor, trial) < QUIET * light.rate * trial.gain * fewest:
            break
    steps = fewest + np.arange(int(2 * RIPPLE_SECONDS / sensor.step_seconds) + 1)
    return light.exposure(sensor, light.flicker.shortest_quiet(steps, QUIET), _HEADROOM)


def shortest_wait(rig: Rig, size: Size, exposure: Exposure) -> tuple[float, Doubles]:
    """The wait after which the glass has nearly settled, and the lag of a fall and a rise then.

    The panel must be closed. Pulses are short, since the camera may be turning.
    """
    window, hold = exposure.steps * rig.sensor.step_seconds, USUAL_SECONDS
    while True:
        steps = take_pulse(rig, size, hold) + take_pulse(rig, size, hold)
        response = fit_response(probe_of(steps, window))
        if response.seconds_to(_MOST_LAG / 3) < hold or hold >= _LONGEST_WAIT:
            break
        hold *= 2
    waits = np.arange(0, _LONGEST_WAIT, 0.005)
    lags = lag_after(response, steps[0].update, waits, window)
    first = np.count_nonzero(lags[:, :-1].max(axis=0) > _MOST_LAG)
    return float(waits[first]), lags[:, first]


def light_level(sensor: Sensor, opened: Sample, exposure: Exposure) -> float:
    """From 0, the least light that the sensor can count, to 1, the most, on a log scale."""
    least = 1 / sensor.gains[-1] / steps_in(sensor, USUAL_SECONDS)
    most = sensor.full_scale(Exposure(sensor.gains[0], 1)) / sensor.gains[0]
    rate = max(*opened.counts, 0) / exposure.gain / exposure.steps
    return min(math.log(max(rate / least, 1), most / least), 1.0)
