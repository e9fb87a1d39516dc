"""One run of a streamed capture."""

from contextlib import suppress

from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.schedule import Schedule
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.acquire.streaming.setup import GainLoweredError, StreamSetup
from firmware_py.acquire.streaming.stretches import StreamedStretches
from firmware_py.hardware.rig import Rig
from firmware_py.store.journal import JournalWriter

# A sample that lasts more frame periods than this mixes patterns that no other sample tells apart.
_MOST_PERIODS = 1.5


def take_by_streaming(
    rig: Rig, journal: JournalWriter, request: Request, progress: Progress
) -> None:
    """Take the rows that remain, or as many as there is time for."""
    plan = request.earlier.plan
    setup = StreamSetup(StreamLoop(rig, plan, journal, progress.check), request, progress)
    while True:
        with suppress(GainLoweredError):
            setup.prepare()
            for warning in _judge_pace(setup):
                progress.warn(warning)
            Schedule(StreamedStretches(setup, progress), rig.clock, request, progress).run()
            return


def _judge_pace(setup: StreamSetup) -> list[str]:
    """Warnings about a pace that the config has set, and that loses patterns."""
    period, busy = setup.pace.period, setup.loop.timing.busy
    _, cycle = setup.loop.sensor.cycle_seconds(setup.pace.steps)
    if cycle > _MOST_PERIODS * period:
        return [
            f"a sample takes {cycle * 1000:.0f} ms and a frame only {period * 1000:.0f}, so the "
            'picture will be poor. Leave panel.frame_ms or sensor.integration_ms "auto".'
        ]
    if 2 * cycle < busy and setup.loop.sensor.integrates:
        return [
            f"a sample takes {cycle * 1000:.0f} ms, so most are lost in the {busy * 1000:.0f} ms "
            'that a frame takes to send. Leave sensor.integration_ms "auto".'
        ]
    return []
