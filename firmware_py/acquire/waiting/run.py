"""One run of a capture that waits for each frame to settle."""

from firmware_py.acquire.exposure import judge_exposure
from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.schedule import Schedule
from firmware_py.acquire.waiting.exposure import choose_exposure, restore_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.acquire.waiting.stretches import SettledStretches
from firmware_py.acquire.waiting.time_limit import TimeLimit
from firmware_py.hardware.rig import Rig
from firmware_py.store.journal import JournalWriter

# The share of a time limit that first pairs may take. Frames that wait are too few to spare more.
_PAIRS_TIME = 0.08


def take_by_waiting(rig: Rig, journal: JournalWriter, request: Request, progress: Progress) -> None:
    """Take the rows that remain, or as many as there is time for."""
    earlier, manifest = request.earlier, request.manifest
    loop = FrameLoop(rig, earlier.plan, journal)
    frames = len(earlier.remaining) * (1 + manifest.settings.pairs)
    limit = TimeLimit(request.deadline, frames) if manifest.seconds else None
    if exposure := earlier.exposure:
        sample = restore_exposure(loop, exposure)
    else:
        exposure, sample = choose_exposure(loop, manifest.hardware.sensor, limit)
    loop.expose(exposure)
    progress.exposed(exposure)
    # An integration that the time has cut short says nothing of the light.
    longest = loop.sensor.most_steps if limit else None
    for warning in judge_exposure(loop.sensor, exposure, sample, longest):
        progress.warn(warning)

    room = (request.deadline - loop.clock.now()) / loop.frame_seconds(exposure.steps)
    stretches = SettledStretches(loop, manifest.settings.pairs, progress, room)
    Schedule(stretches, loop.clock, request, progress, _PAIRS_TIME).run()
