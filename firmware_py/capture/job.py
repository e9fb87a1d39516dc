"""One capture from start to end: the recorder, the solver beside it, and the outcome."""

from contextlib import closing

from firmware_py.capture.darkroom import FINISH, HURRY, Darkroom, News
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.manifest import State
from firmware_py.capture.recorder import Recorder
from firmware_py.capture.status import Status, describe
from firmware_py.errors import SlopecamError, explain
from firmware_py.hardware.rig import Rig

_STOPS_TO_KILL = 3


class CaptureJob:
    """`run` takes one thread. Any other may call `status` and `stop`."""

    def __init__(self, folder: CaptureFolder) -> None:
        self.folder = folder
        self._recorder = Recorder(folder)
        self._recorded = False
        self._darkroom: Darkroom | None = None
        self._stops = 0
        self._stopped_as: State | None = None

    def run(self, rig: Rig) -> None:
        self._recorder.prepare(rig)
        self._darkroom = darkroom = Darkroom(self.folder.path)
        error = None
        with closing(darkroom):
            try:
                self._recorder.record(rig, stopped=lambda: self._stops > 0)
            except (SlopecamError, OSError) as failure:
                error = explain(failure)
            self._recorded = True
            self._develop(darkroom, hurry=error is not None)
        self._conclude(error, darkroom.news)

    def stop(self, state: State) -> None:
        """End with the best picture so far. Each further call settles for less, sooner."""
        self._stopped_as = state
        self._stops += 1

    def status(self) -> Status:
        recorder = self._recorder
        status = describe(self.folder.path, recorder.manifest)
        if status.state == "running":
            status.patterns, status.frames = recorder.patterns, recorder.frames
            if self._recorded:
                status.stage = "solving"
            else:
                status.stage = "metering" if recorder.is_metering else "patterns"
                status.seconds_left = recorder.seconds_left
        if self._darkroom:
            status.pictures = self._darkroom.news.pictures
        return status

    def _develop(self, darkroom: Darkroom, hurry: bool) -> None:
        heeded = min(self._stops, 1)
        darkroom.order(HURRY if hurry or heeded else FINISH)
        while not darkroom.done.wait(0.02) and self._stops < _STOPS_TO_KILL:
            if heeded < self._stops:
                heeded += 1
                darkroom.order(HURRY)

    def _conclude(self, error: str | None, news: News) -> None:
        if not error and not self._stopped_as:
            error = news.error
        recorder = self._recorder
        recorder.note(
            state="failed" if error else self._stopped_as or "done",
            patterns=recorder.patterns,
            frames=recorder.frames,
            warnings=recorder.manifest.warnings + (news.result.warnings if news.result else []),
            error=error,
            result=news.result,
        )
