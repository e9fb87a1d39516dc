"""One run of a capture: the recorder, the solver beside it, and the outcome."""

import errno
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing

import msgspec

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.errors import SlopecamError, explain
from firmware_py.base.size import Size
from firmware_py.files.writing import holding
from firmware_py.hardware.rig import Rig
from firmware_py.store.disk_space import check_space, holding_back_space
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.index import CaptureIndex
from firmware_py.store.manifest import State
from firmware_py.store.status import Status, capture_status
from firmware_py.worker.supervisor import FINISH, HURRY, Supervisor

_OpenRig = Callable[[Size], AbstractContextManager[Rig]]

# More would outlast a longer run of power cuts, but keep a deadly capture at the head of the queue.
MOST_STALLS = 5
# The first stop ends the patterns, the second the final solve, and the third the solver.
_STOPS_TO_KILL = 3


class CaptureJob:
    """Takes the patterns that a capture lacks. Other threads may call all but `run`."""

    def __init__(self, folder: CaptureFolder) -> None:
        self.folder = folder
        self.heartbeat = time.monotonic()
        """When `run` last showed that it is not stuck."""
        self._recorder: Recorder | None = None
        self._supervisor: Supervisor | None = None
        self._recorded = False
        self._stops = 0
        self._stopped_as: State | None = None

    def run(self, open_rig: _OpenRig) -> None:
        folder = self.folder
        with holding(folder.path, f"the capture {folder.id} is running already."):
            folder.sweep()
            folder.progress.mkdir(exist_ok=True)  # A user may have deleted it, to free space.
            self._recorder = recorder = Recorder(folder)
            with holding_back_space(folder.path):
                error = self._begin(recorder) or self._work(recorder, open_rig)
            self._conclude(recorder, error)
            CaptureIndex(folder.path.parent).relink()  # Before any client sees it end.

    def stop(self, state: State) -> None:
        """End with the best picture so far. Each further call settles for less, sooner."""
        self._stopped_as = self._stopped_as or state
        self._stops += 1

    def abandon(self) -> None:
        """End at once, to be taken up later."""
        self.stop("interrupted")
        self._stops = _STOPS_TO_KILL

    def status(self, as_running: bool = False) -> Status:
        """The status that `run` ended with or, `as_running`, how far it has got."""
        recorder, known = self._recorder, {}
        if as_running:
            known = {"state": "running", "stage": "metering"} | self._progress()
        manifest = msgspec.to_builtins(recorder.manifest) if recorder else None
        return capture_status(self.folder.path, manifest, **known)

    def _progress(self) -> Status:
        if not ((recorder := self._recorder) and self._supervisor):
            return {}
        report = self._supervisor.report
        known: Status = {"patterns": recorder.patterns, "frames": recorder.frames}
        known.update(pictures=max(recorder.manifest.pictures, report.pictures))
        known.update(compiled=report.compiled)
        if self._recorded:
            known.update(stage="solving")
        elif not recorder.is_metering:
            known.update(stage="patterns", seconds_left=recorder.seconds_left)
        return known

    def _begin(self, recorder: Recorder) -> str | None:
        """Mark the capture as running, and give any reason not to run it."""
        before = recorder.manifest
        # Only a run that died leaves this state, with the count that it began at.
        stalled = before.state == "running" and recorder.patterns <= before.patterns
        stalls = before.stalls + 1 if stalled else 0
        recorder.note(
            state="running",
            patterns=recorder.patterns,
            stalls=stalls,
            expected_seconds=None,
            warnings=self.status(as_running=True)["warnings"],
            result=None,
        )
        if stalls >= MOST_STALLS:
            return (
                f"gave up: slopecam died {stalls} times in a row during this capture without "
                "getting any further. See `journalctl -u slopecam`; "
                f"`slopecam resume {self.folder.id}` tries again."
            )
        return None

    def _work(self, recorder: Recorder, open_rig: _OpenRig) -> str | None:
        self._supervisor = supervisor = Supervisor(self.folder.path, pictured=recorder.patterns)
        error = None
        with closing(supervisor):
            try:
                if len(recorder.history.remaining) and not self._is_stopped():
                    check_space(self.folder.path, recorder.manifest, for_images=False)
                    with open_rig(recorder.history.plan.size) as rig:
                        recorder.record(rig, self._is_stopped)
            except (SlopecamError, OSError) as failure:
                error = _explain_failure(failure, self.folder.id)
            self._recorded = True
            if self._stopped_as == "cancelled":
                recorder.note(state="cancelled")  # Or a crash during the solve would revive it.
            if recorder.patterns:
                self._await_picture(supervisor, hurry=error is not None)
        return error or (None if self._stopped_as else supervisor.report.error)

    def _is_stopped(self) -> bool:
        self.heartbeat = time.monotonic()
        if not self._stops and self.folder.cancel_mark.exists():
            self.stop("cancelled")
        return self._stops > 0

    def _await_picture(self, supervisor: Supervisor, hurry: bool) -> None:
        heeded = min(self._stops, 1)
        supervisor.send(HURRY if hurry or heeded else FINISH)
        while not supervisor.done.wait(0.02) and self._stops < _STOPS_TO_KILL:
            supervisor.kill_if_hung()
            if self._is_stopped() and heeded < self._stops:
                heeded += 1
                supervisor.send(HURRY)

    def _conclude(self, recorder: Recorder, error: str | None) -> None:
        recorder.note(
            state="failed" if error else self._stopped_as or "done",
            patterns=recorder.patterns,
            frames=recorder.frames,
            pictures=self.folder.count_pictures(),
            stalls=0,
            error=error,
            result=self._supervisor.report.result if self._supervisor else None,
        )
        self.folder.cancel_mark.unlink(missing_ok=True)


def _explain_failure(failure: SlopecamError | OSError, name: str) -> str:
    """The message, whose advice names the capture: others may have been queued since."""
    text = explain(failure)
    if isinstance(failure, OSError) and failure.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        text = f"the disk is full ({text[:-1]}). Free some space, and run `slopecam resume`."
    return text.replace("`slopecam resume`", f"`slopecam resume {name}`")
