"""One run of a capture that waits for each frame to settle."""

import numpy as np

from firmware_py.acquire.exposure import judge_exposure
from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.waiting.exposure import choose_exposure, restore_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.acquire.waiting.schedule import BLOCK, Schedule
from firmware_py.hardware.rig import Rig
from firmware_py.store.journal import JournalWriter

# With the references between blocks, and a few retakes.
_FRAMES_PER_PATTERN = 1.1


def take_by_waiting(rig: Rig, journal: JournalWriter, request: Request, progress: Progress) -> None:
    """Take the rows that remain, or as many as there is time for."""
    earlier, manifest = request.earlier, request.manifest
    loop, pairs = FrameLoop(rig, earlier.plan, journal), manifest.settings.pairs
    if exposure := earlier.exposure:
        sample = restore_exposure(loop, exposure)
    else:
        exposure, sample = choose_exposure(loop, manifest.hardware.sensor)
    loop.expose(exposure)
    progress.exposed(exposure)
    for warning in judge_exposure(loop.sensor, exposure, sample):
        progress.warn(warning)

    if earlier.exposure:
        done = earlier.plan.rows[~np.isin(earlier.plan.rows, earlier.remaining)]
        for _ in Schedule(loop, done[: BLOCK + 1], pairs, progress.warn).steps():
            progress.check()

    schedule, began = Schedule(loop, earlier.remaining, pairs, progress.warn), loop.clock.now()
    first_frame, frames_each = loop.frames, 2 if pairs else _FRAMES_PER_PATTERN
    for _ in schedule.steps():
        now, taken = loop.clock.now(), schedule.taken
        # By the frame, since the first patterns come with far more references than the rest.
        each = frames_each * (now - began) / (loop.frames - first_frame) if taken else None
        progress.advanced(taken, each)
        if each and now + each > request.deadline:
            return
        progress.check()
