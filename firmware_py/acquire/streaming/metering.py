"""Metering the light at the start of a stream, without waiting for the glass to settle.

The gain then stays until the light jumps, since real gains are about 10 % off their stated values.
"""

from statistics import fmean, pstdev

from firmware_py.acquire.exposure import Light, meter_light
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.hardware.interfaces import Exposure, TimedSample
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store.records import Frame, Kind

# Time for usual glass to open. Slower glass shows its true level in the first probe.
_OPENING_SECONDS = 0.06
# Light that rises by this share within a burst would pass for flicker, so it is taken again.
_STILL_OPENING, _MOST_TRIES = 0.02, 8


def meter_opening(loop: StreamLoop, settings: SensorSettings) -> Light:
    """Open the panel, and meter the light."""

    def sample(exposure: Exposure, count: int) -> list[TimedSample]:
        loop.expose(exposure)
        for _ in range(_MOST_TRIES):
            counts = [max(each.counts) for each in loop.next_samples(count)]
            earlier, later = counts[: count // 2] or counts, counts[count // 2 :]
            if fmean(later) <= fmean(earlier) * (1 + _STILL_OPENING) + pstdev(later) / 2 + 1:
                break
        return loop.samples[-count:]

    loop.show(Frame(Kind.METERING, loop.open.row), 0)
    loop.listen(loop.update.done + _OPENING_SECONDS)
    return meter_light(loop.sensor, settings, sample)
