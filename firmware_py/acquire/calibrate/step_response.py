"""The crystal's response, from steps that are sampled as quickly as the sensor can.

So short a sample shows the lamp's ripple and the refresh's phase. They and the response are
fitted in turn.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.exposure import steps_in
from firmware_py.acquire.flicker import RIPPLE_SECONDS, dither_seconds, ripple_basis
from firmware_py.acquire.steps import Step, lag_after, probe_of, take_pulse
from firmware_py.acquire.waiting.exposure import USUAL_SECONDS
from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.forward.crystal import Response
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.rig import Rig
from firmware_py.preprocess.streamed.probes import fit_response

LONGEST_WAIT = 2.0
"""The seconds that glass of unknown speed is given to settle."""

# The share of a step that a settled sample may lack.
_SETTLED = 5e-4
_PULSING_SECONDS = 6.0
# In dim light a sample is made longer until it has this many counts, so that rounding is small.
_ENOUGH_COUNTS, _FEWEST_COUNTS = 30, 12
_LONGEST_SAMPLE = 0.025
_ROUNDS = 4


class GlassTimes(NamedTuple):
    """Those of `Glass`, in seconds."""

    rise: float
    fall: float
    dead: float
    settle: float


def time_glass(rig: Rig, size: Size, exposure: Exposure, contrast: Contrast) -> GlassTimes:
    """The panel must be closed, and `contrast` taken at `exposure`."""
    sensor = rig.sensor
    wanted = math.ceil(_ENOUGH_COUNTS * exposure.steps / contrast.swing)
    length = min(wanted, steps_in(sensor, _LONGEST_SAMPLE))
    if (counts := contrast.swing * length / exposure.steps) < _FEWEST_COUNTS:
        raise HardwareError(
            f"too dark to time the panel: it changes a short sample by {counts:.0f} counts, and "
            f'{_FEWEST_COUNTS} are needed. Add light, and leave sensor.gain "auto".'
        )
    sensor.expose(exposure._replace(steps=length))
    window, cycle = length * sensor.step_seconds, sensor.cycle_seconds(length)[1]
    leak = contrast.closed / contrast.opened

    # One long pulse tells how short the others can be.
    steps = take_pulse(rig, size, LONGEST_WAIT)
    rough = _fit([steps], window, leak)
    if rough.seconds_to(10 * _SETTLED) > LONGEST_WAIT:
        raise HardwareError(
            f"the panel has not settled {LONGEST_WAIT:g} s after a change. Keep the light steady, "
            "let a cold panel warm up, or set panel.settle_ms by hand."
        )
    hold = min(rough.seconds_to(_SETTLED), LONGEST_WAIT)
    pulses, pause = [steps], min(cycle, hold / 2)
    hold = max(hold, USUAL_SECONDS)
    for number in range(1, math.ceil(_PULSING_SECONDS / (2 * hold)) + 1):
        held = hold + dither_seconds(number, 2 * RIPPLE_SECONDS)
        pulses.append(take_pulse(rig, size, held, dither_seconds(number, pause)))
    response, update = _fit(pulses, window, leak), steps[0].update

    waits = np.arange(0, LONGEST_WAIT, 2e-4)
    lags = lag_after(response, update, waits, USUAL_SECONDS).max(axis=0)
    return GlassTimes(
        response.step_seconds(response.rise, 0.1),
        response.step_seconds(response.fall, 0.1),
        max(response.delay - update.spread / 2, 0),
        waits[:-1][lags[:-1] > _SETTLED].max(initial=0),
    )


def _fit(pulses: list[list[Step]], window: float, leak: float) -> Response:
    """Closed glass passes `leak` of the open level."""
    steps = [step for pulse in pulses for step in pulse]
    samples = [sample for step in steps for sample in step.samples]
    if any(sample.clipped for sample in samples):  # A rise cut off would pass for a quick one.
        raise HardwareError(
            "too bright to time the panel: the light's peaks clip. Dim it, and leave "
            'sensor.gain "auto".'
        )
    probe, times = probe_of(steps, window), np.array([sample.began for sample in samples])
    of_step = np.repeat(np.arange(len(steps)), [len(step.samples) for step in steps])
    counts, response = probe.levels[0], fit_response(probe)
    expected = replace(probe, switches=probe.switches.mean(axis=1, keepdims=True))
    onsets = np.linspace(-0.5, 0.5, 17) * steps[0].update.spread
    for _ in range(_ROUNDS):
        openness = probe.openness(response)
        levels = openness.copy()
        # Each pulse has a lamp of its own, since the mains drifts in phase.
        for own in np.arange(len(pulses))[:, None] == of_step // 2:
            levels[own] += _unexplained(counts[own], times[own], openness[own], leak)
        trials = (expected.openness(replace(response, delay=response.delay + x)) for x in onsets)
        squares = np.array([np.bincount(of_step, (levels - each) ** 2) for each in trials])
        odds = np.exp((squares.min(axis=0) - squares) / (2 * np.var(levels - openness) + 1e-12))
        late = onsets @ odds / odds.sum(axis=0)
        switches = expected.switches + (late - late.mean())[of_step]
        probe = replace(probe, switches=switches, levels=levels[None])
        response = fit_response(probe, start=response)
    return response


def _unexplained(counts: Doubles, times: Doubles, openness: Doubles, leak: float) -> Doubles:
    """What a lamp with a ripple, seen at this openness, leaves of the counts, in whole steps."""
    passed = leak + (1 - leak) * openness
    waves = ripple_basis(times).reshape(len(times), -1)
    # A slow sensor gives too few samples to fit the ripple, but hardly sees it.
    waves = waves if len(times) > 4 * waves.shape[1] else waves[:, :0]
    basis = np.c_[openness, np.ones(len(times)), waves * passed[:, None]]
    weights = np.linalg.lstsq(basis, counts)[0]
    return (counts - basis @ weights) / max(weights[0], 1)
