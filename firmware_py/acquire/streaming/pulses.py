"""Finding a pulsed lamp whose peaks clip the sensor, though no sample reaches full scale.

The open frame then reads too little, so half of the cells read more than half of its light.
"""

from statistics import fmean, stdev

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.acquire.streaming.panel_probe import PanelModel, PanelProbe
from firmware_py.hardware.sensors.chips import Chip
from firmware_py.store.records import Frame, Kind

# Pulses clip at their duty's share of the converter's top speed, and few are briefer than this.
_LEAST_DUTY = 0.04
# An excess of a smaller share of the swing costs less than a lower gain would.
_HARMLESS, _DEVIATIONS = 0.02, 3
# The first takes are judged when there are so many.
_COUNTS = (6, 12, 24, 48)


def could_clip(chip: Chip, model: PanelModel) -> bool:
    """Whether the open frame is bright enough for pulses to outrun the converter."""
    top = chip.counts_per_step * model.exposure.steps
    return chip.integrates and max(model.brightest.counts) > _LEAST_DUTY * top


def seem_clipped(levels: list[float], contrast: Contrast) -> bool:
    """Whether the first takes read too much. Glass that is slow to close does that too."""
    if len(levels) not in _COUNTS:
        return False
    error = stdev(levels) / len(levels) ** 0.5
    return fmean(levels) - contrast.middle > _HARMLESS * contrast.swing + _DEVIATIONS * error


def are_clipped(loop: StreamLoop, probe: PanelProbe, model: PanelModel, noise: float) -> bool:
    """Whether a settled pair reads more than open and closed do. `noise` is a sample's."""
    first, hold = loop.journal.frames, probe.hold_seconds(model.response)
    pair = (Frame(kind, int(loop.plan.rows[-1])) for kind in (Kind.PATTERN, Kind.COMPLEMENT))
    half = fmean(probe.settled(frame, hold)[-1].counts[0] for frame in pair)
    loop.journal.void(first)
    # References from before and after, so that a change of light does not pass for it.
    return all(
        half - each.middle > _HARMLESS * each.swing + _DEVIATIONS * noise
        for each in (probe.contrast_now(model), probe.check(model).contrast)
    )
