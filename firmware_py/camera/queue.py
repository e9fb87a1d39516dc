"""The captures that wait for a camera. It loads fast, for `slopecam status`."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_py.base.errors import BusyError
from firmware_py.store.status import Status, capture_status

if TYPE_CHECKING:
    from firmware_py.camera.job import CaptureJob
    from firmware_py.camera.setup import CameraSetup


class CaptureQueue:
    """The job that is running, and those that wait. On disk it is only the captures' states.

    Any thread may call any method, and holds `changed` to make several calls as one.
    """

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.admitting = threading.Lock()
        """Held while a capture is planned, which takes too long for `status` to wait."""
        self.waiting: dict[Path, tuple[CaptureJob, CameraSetup]] = {}
        self._job: CaptureJob | None = None
        # On a full disk, this may be the only record of how a capture ended.
        self._unsaved: dict[Path, Status] = {}
        self.held_for: str | None = None
        """What has the hardware in place of the captures, such as "a session"."""
        self._closed = False

    def add(self, job: "CaptureJob", setup: "CameraSetup") -> Status:
        with self.changed:
            self.waiting[path := job.folder.path] = job, setup
            self._unsaved.pop(path, None)
            self.changed.notify_all()
            return self.status(path)

    def forget(self, path: Path) -> None:
        """Drop a capture that is not running."""
        with self.changed:
            self.waiting.pop(path, None)
            self._unsaved.pop(path, None)

    def ids(self) -> list[str]:
        """Of the running capture, and then of those that wait."""
        with self.changed:
            return [path.name for path in (self.running(), *self.waiting) if path]

    def running(self) -> Path | None:
        return job.folder.path if (job := self._job) else None

    def job_at(self, path: Path) -> "CaptureJob | None":
        return job if (job := self._job) and job.folder.path == path else None

    def is_busy(self) -> bool:
        return bool(self._job or self.waiting or self.held_for)

    def seconds_stuck(self) -> float:
        """How long ago the running capture last showed that it moves."""
        return time.monotonic() - job.heartbeat if (job := self._job) else 0.0

    def status(self, path: Path) -> Status:
        """Of any capture, with what only the queue knows of it."""
        with self.changed:
            # It is over only when the next request for it would find the camera free.
            if job := self.job_at(path):
                return job.status(as_running=True)
            if path in self.waiting:
                status = capture_status(path, state="queued", stage=None)
                why = [f"waiting: the camera is busy with {self.held_for}."] * bool(self.held_for)
                return status | {"warnings": status["warnings"] + why}
        status = capture_status(path)
        is_stale = status["state"] in ("queued", "interrupted")
        return self._unsaved.get(path, status) if is_stale else status

    @contextmanager
    def held(self, purpose: str) -> Iterator[None]:
        """Keep new captures waiting. Raises BusyError unless the queue is idle."""
        with self.changed:
            if self.is_busy():
                raise BusyError(
                    f"the camera is busy with {self.held_for or 'a capture'}. "
                    "Try again when `slopecam status` says idle."
                )
            self.held_for = purpose
        try:
            yield
        finally:
            with self.changed:
                self.held_for = None
                self.changed.notify_all()

    def close(self) -> None:
        """Tell the worker to abandon its capture and to begin no other."""
        with self.changed:
            self._closed = True
            if self._job:
                self._job.abandon()
            self.changed.notify_all()

    def work(self, run: Callable[["CaptureJob", "CameraSetup"], Status]) -> None:
        """Call `run` for each job, until the queue is closed. It gives the job's last status."""
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self._closed or (self.waiting and not self.held_for))
                if self._closed:
                    return
                job, setup = self.waiting.pop(path := next(iter(self.waiting)))
                job.heartbeat, self._job = time.monotonic(), job
            status = run(job, setup)
            with self.changed:
                if capture_status(path)["state"] != status["state"]:
                    self._unsaved[path] = status
                self._job = None
                self.changed.notify_all()
