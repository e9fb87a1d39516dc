"""A camera in this process: it admits captures to its queue, and lends the hardware out."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import msgspec

from firmware_py.base.errors import BusyError, InputError
from firmware_py.base.size import Size
from firmware_py.camera.calibrate import calibrate_camera
from firmware_py.camera.config import override
from firmware_py.camera.handle import POLL_SECONDS, CameraHandle
from firmware_py.camera.job import CaptureJob
from firmware_py.camera.protocol import Message
from firmware_py.camera.queue import CaptureQueue
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.viewfinder import Viewfinder
from firmware_py.hardware.rig import Rig
from firmware_py.store.deletion import choose_to_delete
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.settings import CaptureSettings, StorageSettings
from firmware_py.store.status import Status, capture_status
from firmware_py.store.usage import free_space

# More than anyone would wait for, and few enough that a runaway script cannot fill the disk.
_MOST_WAITING = 1000

logger = logging.getLogger(__name__)


class LocalCamera(CameraHandle):
    """Runs captures once `worker` is started. Any thread may call any method.

    The caller claims the hardware.
    """

    # How long `close` waits for the frame in hand. systemd is waiting too.
    _STOP_SECONDS = 3.0

    def __init__(
        self, setup: CameraSetup, defaults: CaptureSettings, storage: StorageSettings | None = None
    ) -> None:
        super().__init__(setup.store.root)
        self.setup, self.defaults = setup, defaults
        self._anytime_mb = (storage or StorageSettings()).anytime_mb
        self._queue = CaptureQueue(self._run, self._free_space)
        self.worker = self._queue.worker
        # Planning takes seconds at large sizes, and `status` should not wait for it.
        self._admitting = threading.Lock()
        self._viewfinder = Viewfinder(setup, self._queue.is_busy, self._borrow)

    def capture(self, flags: Message, seconds: float | None = None, arrays: bool = False) -> Status:
        # With a time limit, the time and not the config's ratio says how many patterns to take.
        settings = override(self.defaults, {"ratio": 1} | flags if seconds else flags)
        with self._admitting:
            if len(self._queue.waiting) >= _MOST_WAITING:
                raise BusyError(f"{_MOST_WAITING} captures are waiting already.")
            setup = self._setup_for_new(settings)
            folder = setup.add(settings, seconds)
            if arrays:
                folder.arrays.mkdir()
            return self._admit(folder.path, setup)

    def resume(self, name: str | None, ratio: float | None, seconds: float | None = None) -> Status:
        if ratio is not None and seconds:
            raise InputError("give a ratio to reach or a time to add, not both.")
        with self._admitting:
            folder = self.setup.store.find(name or self._broken_off())
            if folder.id not in self.queue():
                setup = self._setup_for_stored(folder)
                setup.reopen(folder, ratio, seconds)
                return self._admit(folder.path, setup)
            if ratio is not None or seconds:
                raise BusyError(f"the capture {folder.id} is under way. Add to it when it is done.")
            return self._status(folder.path)

    def resume_unfinished(self) -> None:
        """Queue what an earlier daemon left unfinished: first the capture that it was running."""
        self.index.relink()
        self._free_space()
        states = {path: capture_status(path)["state"] for path in self.index.paths()}
        for wanted in ("interrupted", "queued"):
            for path in (path for path, state in states.items() if state == wanted):
                try:
                    self.setup.check_match(CaptureFolder(path))
                    self._admit(path, self.setup)
                except InputError as error:
                    logger.warning("not taken up: %s", error)

    def cancel(self, name: str | None) -> Status:
        with self._queue.changed:
            path = self.index.find(name or self._current())
            if job := self._queue.job_at(path):
                job.stop("cancelled")
            else:
                super().cancel(path.name)
                self._queue.forget(path)
        return self._status(path)

    def queue(self) -> list[str]:
        return self._queue.ids()

    def aim(self, flags: Message | None = None) -> Message:
        return self._viewfinder.view(override(self.defaults, flags or {}))

    def view(self) -> Message | None:
        """The newest view while someone is aiming, for those who may only look."""
        return self._viewfinder.newest()

    def calibrate(self) -> Message:
        with self.borrowing_hardware():
            return msgspec.to_builtins(calibrate_camera(self.setup))

    def close(self) -> None:
        self._queue.close()
        self._viewfinder.close(self._STOP_SECONDS)
        if self.worker.is_alive():
            self.worker.join(self._STOP_SECONDS)

    def seconds_stuck(self) -> float:
        """How long ago the running capture last showed that it moves."""
        return self._queue.seconds_stuck()

    @contextmanager
    def borrowing_hardware(self) -> Iterator[None]:
        """Keep captures waiting while something else uses the hardware."""
        with self._queue.held(), self._viewfinder.hardware:
            yield

    def _borrow(self) -> AbstractContextManager[Callable[[], bool]]:
        """Claim the hardware for the viewfinder. Gives whether another process wants it."""
        return nullcontext(lambda: False)

    def _current(self) -> str | None:
        return next(iter(self.queue()), None)

    def _running(self) -> Path | None:
        return self._queue.running()

    def _hide(self, paths: list[Path]) -> None:
        with self._admitting, self._queue.changed:  # So that none of them begins meanwhile.
            for path in choose_to_delete(self.index, [p.name for p in paths], self._running()):
                super()._hide([path])
                self._queue.forget(path)

    def _setup_for_new(self, settings: CaptureSettings) -> CameraSetup:
        return self.setup

    def _setup_for_stored(self, folder: CaptureFolder) -> CameraSetup:
        return self.setup

    def _open(self, setup: CameraSetup, size: Size) -> AbstractContextManager[Rig]:
        return setup.open(size)

    def _admit(self, path: Path, setup: CameraSetup) -> Status:
        return self._queue.add(path, setup)

    def _run(self, job: CaptureJob, setup: CameraSetup) -> None:
        with self._viewfinder.hardware:
            job.run(partial(self._open, setup.keeping(job.folder)))

    def _free_space(self) -> None:
        free_space(self.index, self._anytime_mb)

    def _status(self, path: Path) -> Status:
        return self._queue.status(path)

    def _pause(self) -> None:
        with self._queue.changed:
            self._queue.changed.wait(POLL_SECONDS)
