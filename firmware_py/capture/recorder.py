"""The half of a capture that holds the hardware: exposure, then frames into the journal."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import numpy as np
from msgspec.structs import replace

from firmware_py.capture.camera import Camera
from firmware_py.capture.exposure import choose_exposure, judge_exposure, restore_exposure
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.history import History
from firmware_py.capture.journal import JournalWriter
from firmware_py.capture.playback import Playback
from firmware_py.capture.shoot import BLOCK, Shoot
from firmware_py.errors import HardwareError
from firmware_py.hardware.rig import Rig
from firmware_py.sensing.change import scene_change, telling_rows
from firmware_py.sensing.plan import Integers, Plan

# What a time limit leaves for the final picture, up to a tenth of it.
_SOLVE_SECONDS = 3.0
_SOLVE_SECONDS_PER_CELL = 5e-4


class Recorder:
    """Takes the rows that the journal lacks, so a first run and a resumed one are alike."""

    def __init__(self, folder: CaptureFolder) -> None:
        self.folder = folder
        self.manifest = folder.read_manifest()
        self.history = History(folder, self.manifest)
        self.patterns, self.frames = self.history.patterns, self.history.frames
        self._began: float | None = None

    def record(self, rig: Rig, stopped: Callable[[], bool] = lambda: False) -> None:
        """`stopped` is asked after each frame."""
        deadline = rig.clock.now() + self._seconds_for_frames()
        with closing(JournalWriter(self.folder.journal, len(rig.sensor.channels))) as journal:
            camera = Camera(rig, self.history.plan, journal, self.manifest.settings.early)
            self._expose(camera)
            self.frames = journal.frames
            if self.history.exposure and not self._check_scene(camera, stopped):
                return
            self._take_rows(camera, deadline, stopped)

    @property
    def is_metering(self) -> bool:
        return self._began is None

    @property
    def seconds_left(self) -> float | None:
        if self._began is None or (taken := self.patterns - self.history.patterns) < 2:
            return None
        pace = (time.monotonic() - self._began) / taken
        return round(pace * (self.manifest.planned - self.patterns), 1)

    def warn(self, warning: str) -> None:
        if warning not in self.manifest.warnings:
            self.note(warnings=[*self.manifest.warnings, warning])

    def note(self, **changes: Any) -> None:
        self.manifest = replace(self.manifest, **changes)
        # On a full disk the journal says so, and the outcome must still reach the user.
        with suppress(OSError):
            self.folder.write_manifest(self.manifest)

    def _expose(self, camera: Camera) -> None:
        if exposure := self.history.exposure:
            sample = restore_exposure(camera, exposure)
        else:
            exposure, sample = choose_exposure(camera, self.manifest.hardware.sensor)
        camera.expose(exposure)
        self.note(hardware=replace(self.manifest.hardware, exposure=tuple(exposure)))
        for warning in judge_exposure(camera.sensor, exposure, sample):
            self.warn(warning)

    def _check_scene(self, camera: Camera, stopped: Callable[[], bool]) -> bool:
        """Take some earlier rows again, and say whether to go on."""
        playback = Playback(self.folder)
        for _ in self._shoot(camera, telling_rows(playback.readings(), BLOCK)).steps():
            if stopped():
                return False
        if change := scene_change(playback.readings()):
            self.warn(
                f"the scene has changed: patterns that were taken again differ by {change:.0%}. "
                f"The picture will mix both scenes; `slopecam reconstruct --first {self.patterns}` "
                "gives the earlier one."
            )
        return True

    def _take_rows(self, camera: Camera, deadline: float, stopped: Callable[[], bool]) -> None:
        shoot = self._shoot(camera, self.history.remaining)
        self._began, began = time.monotonic(), camera.clock.now()
        before = self.patterns + int(camera.open.row in self.history.remaining)
        try:
            for _ in shoot.steps():
                self.frames, self.patterns = camera.frames, before + shoot.taken
                is_timed = self.manifest.seconds and shoot.taken
                if is_timed and not self._has_time(began, camera.clock.now(), deadline):
                    self._cut_plan(shoot.untaken)
                    return
                if stopped():
                    return
        except HardwareError:
            # Its last frames may have been found to be void.
            self.patterns = History(self.folder, self.manifest).patterns
            raise

    def _shoot(self, camera: Camera, rows: Integers) -> Shoot:
        return Shoot(camera, rows, self.manifest.settings.pairs, self.warn)

    def _seconds_for_frames(self) -> float:
        allowed = self.manifest.seconds or 0
        solving = _SOLVE_SECONDS + _SOLVE_SECONDS_PER_CELL * self.history.plan.size.cells
        return allowed - min(solving, allowed / 10) - self.history.seconds

    def _has_time(self, began: float, now: float, deadline: float) -> bool:
        """Whether another pattern fits. The estimate of how many will is kept up as well."""
        taken = self.patterns - self.history.patterns
        more = int((deadline - now) * taken / (now - began))
        planned = min(self.patterns + max(more, 0), len(self.history.plan.rows))
        # The solver spaces its previews by the figure on disk, which need only be near.
        if taken.bit_count() == 1:
            self.note(planned=planned)
        self.manifest = replace(self.manifest, planned=planned)
        return more > 0

    def _cut_plan(self, untaken: Integers) -> None:
        plan = self.history.plan
        self.folder.write_plan(
            Plan(plan.size, plan.rows[~np.isin(plan.rows, untaken)], plan.permutation)
        )
        self.note(planned=self.patterns)
