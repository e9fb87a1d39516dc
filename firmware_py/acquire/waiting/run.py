"""One run of a capture that waits for each frame to settle."""

from firmware_py.acquire.exposure import judge_exposure
from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.schedule import Schedule
from firmware_py.acquire.waiting.exposure import choose_exposure, restore_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.acquire.waiting.stretches import SettledStretches
from firmware_py.hardware.rig import Rig
from firmware_py.store.journal import JournalWriter


def take_by_waiting(rig: Rig, journal: JournalWriter, request: Request, progress: Progress) -> None:
    """Take the rows that remain, or as many as there is time for."""
    earlier, manifest = request.earlier, request.manifest
    loop = FrameLoop(rig, earlier.plan, journal)
    if exposure := earlier.exposure:
        sample = restore_exposure(loop, exposure)
    else:
        exposure, sample = choose_exposure(loop, manifest.hardware.sensor)
    loop.expose(exposure)
    progress.exposed(exposure)
    for warning in judge_exposure(loop.sensor, exposure, sample):
        progress.warn(warning)

    stretches = SettledStretches(loop, manifest.settings.pairs, progress)
    Schedule(stretches, loop.clock, request, progress).run()
