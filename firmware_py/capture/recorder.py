"""The half of a capture that holds the hardware: exposure, then frames into the journal."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from msgspec.structs import replace

from firmware_py.capture.camera import Camera
from firmware_py.capture.exposure import choose_exposure, judge_exposure
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.journal import JournalWriter, Kind
from firmware_py.capture.shoot import shoot
from firmware_py.hardware.rig import Rig


class Recorder:
    def __init__(self, folder: CaptureFolder) -> None:
        self.folder = folder
        self.manifest = folder.read_manifest()
        self.patterns = self.frames = 0
        self._began: float | None = None

    def prepare(self, rig: Rig) -> None:
        """Name the journal's channels, after which it can be read."""
        hardware = replace(self.manifest.hardware, channels=rig.sensor.channels)
        self.manifest = self.folder.update(state="running", hardware=hardware)

    def record(self, rig: Rig, stopped: Callable[[], bool] = lambda: False) -> None:
        plan = self.folder.read_plan()
        pairs = self.manifest.settings.pairs
        with closing(JournalWriter(self.folder.journal, len(rig.sensor.channels))) as journal:
            camera = Camera(rig, plan, journal)
            self._expose(camera)
            self._began = time.monotonic()
            self.patterns = int(camera.open.row in plan.rows)
            last_kind = Kind.COMPLEMENT if pairs else Kind.PATTERN
            for frame, sample in shoot(camera, plan.rows, pairs):
                self.frames = journal.frames
                self.patterns += frame.kind == last_kind and frame.row != camera.open.row
                if sample.clipped:
                    self.warn(
                        "some readings are clipped: the light is too bright for the exposure."
                    )
                if stopped():
                    break

    @property
    def is_metering(self) -> bool:
        return self._began is None

    @property
    def seconds_left(self) -> float | None:
        if self._began is None or self.patterns < 2:
            return None
        pace = (time.monotonic() - self._began) / self.patterns
        return round(pace * (self.manifest.planned - self.patterns), 1)

    def warn(self, warning: str) -> None:
        if warning not in self.manifest.warnings:
            self.note(warnings=[*self.manifest.warnings, warning])

    def note(self, **changes: Any) -> None:
        # On a full disk the journal says so, and the outcome must still reach the user.
        with suppress(OSError):
            self.folder.update(**changes)
        self.manifest = replace(self.manifest, **changes)

    def _expose(self, camera: Camera) -> None:
        exposure, sample = choose_exposure(camera, self.manifest.hardware.sensor)
        camera.expose(exposure)
        self.note(hardware=replace(self.manifest.hardware, exposure=tuple(exposure)))
        for warning in judge_exposure(camera.sensor, exposure, sample):
            self.warn(warning)
