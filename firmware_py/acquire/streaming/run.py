"""One run of a streamed capture."""

from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.schedule import Schedule
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.acquire.streaming.setup import GainLoweredError, StreamSetup
from firmware_py.acquire.streaming.stretches import StreamedStretches
from firmware_py.base.errors import HardwareError
from firmware_py.hardware.rig import Rig
from firmware_py.store.journal import JournalWriter

# A sample that lasts more frame periods than this mixes patterns that no other sample tells apart.
_MOST_PERIODS = 1.5
# A run has this long to start, however short its limit, and may end this much too late.
_STARTING_SECONDS, _GRACE_SECONDS = 5.0, 1.0

_NEVER_READY = (
    "the time ran out while the light and the panel were being measured. Slow glass, and dim or "
    "unsteady light, make that take longer. Add time with `slopecam resume --time`."
)
_CUT_SHORT = (
    "the time ran out while the light or the panel was unsteady, so there are fewer patterns. "
    "Add more with `slopecam resume --time`."
)


class _OverdueError(Exception):
    """The time limit has passed."""


def take_by_streaming(
    rig: Rig, journal: JournalWriter, request: Request, progress: Progress
) -> None:
    """Take the rows that remain, or as many as there is time for."""
    limit = max(request.deadline, rig.clock.now() + _STARTING_SECONDS) + _GRACE_SECONDS

    def check() -> None:
        # Every wait of the loop comes by here, so this bounds all measuring and recovery.
        progress.check()
        if rig.clock.now() > limit:
            raise _OverdueError

    loop, is_ready = StreamLoop(rig, request.earlier.plan, journal, check), False
    try:
        setup = StreamSetup(loop, request, progress)
        while not is_ready:
            try:
                setup.prepare()
                is_ready = True
                for warning in _judge_pace(setup):
                    progress.warn(warning)
                Schedule(StreamedStretches(setup, progress), rig.clock, request, progress).run()
            except GainLoweredError:
                is_ready = False
    except _OverdueError:
        if not is_ready:
            raise HardwareError(loop.fault or _NEVER_READY) from None
        progress.warn(_CUT_SHORT)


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
