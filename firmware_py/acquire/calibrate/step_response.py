"""How fast the glass moves, from step responses that are sampled as quickly as the sensor can."""

import math

import numpy as np

from firmware_py.acquire.calibrate.step_fit import Edge, Pulse, Trace, fit_pulses
from firmware_py.acquire.contrast import Contrast
from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Encoded, Exposure
from firmware_py.hardware.rig import Rig

LONGEST_WAIT = 2.0
"""The seconds that glass of unknown speed is given to settle."""

# After this many time constants, a three-thousandth of a step is left.
_SETTLED = 8
# Enough of the open level to fit the lamp's ripple to.
_SHORTEST_HOLD = 0.12
_PULSING_SECONDS = 6.0
_FEWEST_PULSES = 2
# In dim light a sample is made longer until it has this many counts, so that rounding is small.
_ENOUGH_COUNTS, _FEWEST_COUNTS = 30, 12
_LONGEST_SAMPLE = 0.025
# Steps of the golden ratio keep steps and samples from locking to the refresh or the ripple.
_GOLDEN = 0.618
_STEP_SCATTER, _SAMPLE_SCATTER = 0.02, 0.002
# Samples further apart than this leave too few on one step. Pooling more takes longer.
_SPARSE_SECONDS, _POOLED = 0.012, 8


def measure_response(rig: Rig, size: Size, exposure: Exposure, contrast: Contrast) -> list[Edge]:
    """The rise and the fall. The panel must be closed, and `contrast` taken at `exposure`."""
    sensor = rig.sensor
    wanted = math.ceil(_ENOUGH_COUNTS * exposure.steps / contrast.swing)
    steps = min(wanted, max(round(_LONGEST_SAMPLE / sensor.step_seconds), 1))
    if (counts := contrast.swing * steps / exposure.steps) < _FEWEST_COUNTS:
        raise HardwareError(
            f"too dark to time the panel: it changes a short sample by {counts:.0f} counts, and "
            f'{_FEWEST_COUNTS} are needed. Add light, and leave sensor.gain "auto".'
        )
    sensor.expose(exposure._replace(steps=steps))
    frames = [rig.panel.encode(np.full(size.shape, is_open)) for is_open in (True, False)]

    cycle = sensor.cycle_seconds(1)[1]
    pooled = _POOLED if cycle > _SPARSE_SECONDS else 1

    def pulse(hold: float) -> Pulse:
        """A sparse sensor sees each of several steps at other moments, and they count as one."""
        delays = np.arange(pooled) / pooled * cycle
        traces = [_trace(rig, frame, hold, delay) for delay in delays for frame in frames]
        return Pulse(
            *(Trace(*map(np.concatenate, zip(*traces[k::2], strict=True))) for k in (0, 1))
        )

    def measure(count: int, hold: float) -> list[Edge]:
        pulses = [pulse(hold + each) for each in np.arange(count) * _GOLDEN % 1 * _STEP_SCATTER]
        return fit_pulses(pulses, steps * sensor.step_seconds, contrast.closed / contrast.opened)

    # One long pulse tells how short the others can be.
    hold = max(edge.onsets.mean() + _SETTLED * edge.constant for edge in measure(1, LONGEST_WAIT))
    if hold > LONGEST_WAIT:
        raise HardwareError(
            f"the panel has not settled {LONGEST_WAIT:g} s after a change. Keep the light steady, "
            "let a cold panel warm up, or set panel.settle_ms by hand."
        )
    hold = max(hold, _SHORTEST_HOLD)
    return measure(max(round(_PULSING_SECONDS / (2 * hold * pooled)), _FEWEST_PULSES), hold)


def _trace(rig: Rig, frame: Encoded, hold: float, delay: float) -> Trace:
    shown = rig.panel.show(frame).done
    rig.clock.sleep(delay)
    times: list[float] = []
    counts = []
    while not times or times[-1] < shown + hold:
        rig.sensor.start(rig.clock.now() + len(times) * _GOLDEN % 1 * _SAMPLE_SCATTER)
        sample = rig.sensor.finish()
        if sample.clipped:  # A rise that is cut off would pass for a quick one.
            raise HardwareError(
                "too bright to time the panel: the light's peaks clip. Dim it, and leave "
                'sensor.gain "auto".'
            )
        times.append(sample.began)
        counts.append(sample.counts[0])
    return Trace(np.full(len(times), shown), np.array(times), np.array(counts, np.float64))
