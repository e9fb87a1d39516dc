"""The camera in this process: it admits captures to its queue, runs them, and lends the rig out."""

import atexit
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Self

import msgspec

from firmware_py.base.errors import BusyError, InputError, SlopecamError, explain
from firmware_py.base.size import Size
from firmware_py.camera.calibrate import calibrate_camera
from firmware_py.camera.captures import Captures
from firmware_py.camera.config import override
from firmware_py.camera.job import CaptureJob
from firmware_py.camera.masks import check_mask_size
from firmware_py.camera.protocol import Message
from firmware_py.camera.queue import CaptureQueue
from firmware_py.camera.session import LocalSession
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.standalone import Standalone
from firmware_py.camera.viewfinder import Viewfinder
from firmware_py.files.writing import make_folder
from firmware_py.hardware.claim import borrow_camera
from firmware_py.hardware.rig import Rig
from firmware_py.patterns.registry import MASKS
from firmware_py.patterns.shown_masks import Masks
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.settings import CaptureSettings, StorageSettings
from firmware_py.store.status import Status, capture_status, end_capture
from firmware_py.store.usage import free_space

# More than anyone would wait for, and few enough that a runaway script cannot fill the disk.
_MOST_WAITING = 1000
# How long `close` waits. Metering in dim light takes several seconds, which systemd does not give.
_STOP_SECONDS, _DAEMON_STOP_SECONDS = 30.0, 3.0

logger = logging.getLogger(__name__)


class LocalCamera:
    """A `CameraHandle` that runs captures once `worker` is started. Any thread may call it.

    With `standalone` it claims the hardware only while it uses it. Without, it is the daemon's,
    which holds the claim throughout.
    """

    def __init__(
        self,
        setup: CameraSetup,
        defaults: CaptureSettings,
        storage: StorageSettings | None = None,
        standalone: Standalone | None = None,
    ) -> None:
        self.setup, self.defaults, self._standalone = setup, defaults, standalone
        self._anytime_mb = (storage or StorageSettings()).anytime_mb
        self.queue = CaptureQueue()
        self.captures = Captures(setup.store.root, self.queue)
        self.viewfinder = Viewfinder(setup, self.queue.is_busy, self._borrow)
        self._session: LocalSession | None = None
        # A daemon thread, so that a driver that hangs cannot keep the process alive.
        self.worker = threading.Thread(target=self.queue.work, args=[self._run], daemon=True)

    @classmethod
    def started(cls, standalone: Standalone) -> Self:
        """The camera of a command or a script, which ends with the program."""
        config = standalone.config
        camera = cls(standalone.setup, config.capture, config.storage, standalone)
        camera.worker.start()
        atexit.register(camera.close)
        return camera

    def capture(
        self,
        flags: Message,
        seconds: float | None = None,
        arrays: bool = False,
        masks: Masks | None = None,
    ) -> Status:
        if masks is not None:
            flags = _with_masks(flags, masks)
        # With a time limit, the time and not the config's ratio says how many patterns to take.
        settings = override(self.defaults, {"ratio": 1} | flags if seconds else flags)
        with self.queue.admitting:
            if len(self.queue.waiting) >= _MOST_WAITING:
                raise BusyError(f"{_MOST_WAITING} captures are waiting already.")
            setup = self.setup
            if self._standalone:
                setup = self._standalone.setup_for_new(settings, is_idle=not self.queue.is_busy())
            folder = setup.add(settings, seconds, masks)
            if arrays:
                folder.arrays.mkdir()
            return self._admit(folder, setup)

    def resume(self, name: str | None, ratio: float | None, seconds: float | None = None) -> Status:
        if ratio is not None and seconds:
            raise InputError("give a ratio to reach or a time to add, not both.")
        with self.queue.admitting:
            setup, folder = self.setup, self.setup.store.find(name or self.captures.broken_off())
            if folder.id not in self.queue.ids():
                if self._standalone:
                    setup = self._standalone.setup_for_stored(
                        folder, is_idle=not self.queue.is_busy()
                    )
                setup.reopen(folder, ratio, seconds)
                return self._admit(folder, setup)
            if ratio is not None or seconds:
                raise BusyError(f"the capture {folder.id} is under way. Add to it when it is done.")
            return self.queue.status(folder.path)

    def resume_unfinished(self) -> None:
        """Queue what an earlier daemon left unfinished: first the capture that it was running."""
        index = self.captures.index
        index.relink()
        free_space(index, self._anytime_mb)
        states = {CaptureFolder(path): capture_status(path)["state"] for path in index.paths()}
        for wanted in ("interrupted", "queued"):
            for folder in (folder for folder, state in states.items() if state == wanted):
                try:
                    self.setup.check_match(folder)
                    self._admit(folder, self.setup)
                except InputError as error:
                    logger.warning("not taken up: %s", error)

    def aim(self, flags: Message | None = None) -> Message:
        return self.viewfinder.view(override(self.defaults, flags or {}))

    def session(self, flags: Message, timeout: float) -> LocalSession:
        settings, setup = self.setup.sized(override(self.defaults, flags)), self.setup
        size = check_mask_size(Size.parse(settings.size))
        if self._standalone:
            setup = self._standalone.setup_for_new(settings, is_idle=False)
        session = LocalSession(setup, size, timeout)
        try:
            session.start(self._lend(session, setup, settings))
        except KeyboardInterrupt:
            session.close()
            raise
        return session

    def calibrate(self) -> Message:
        with self._claim(self.setup), self.borrowing_hardware("a calibration"):
            make_folder(self.setup.store.root)
            return msgspec.to_builtins(calibrate_camera(self.setup))

    def interrupt(self, name: str) -> None:
        if job := self.queue.job_at(self.setup.store.root / name):
            job.stop("interrupted")
        else:
            with suppress(InputError):  # It has just ended by itself.
                self.captures.cancel(name)

    def close(self) -> None:
        atexit.unregister(self.close)
        seconds = _STOP_SECONDS if self._standalone else _DAEMON_STOP_SECONDS
        self.queue.close()
        if session := self._session:
            session.close(seconds)
        self.viewfinder.close(seconds)
        if self.worker.is_alive():
            self.worker.join(seconds)
        if self._standalone:  # No daemon will come for those that wait.
            with self.queue.admitting, self.queue.changed:
                while self.queue.waiting:
                    with suppress(SlopecamError, OSError):
                        end_capture(capture_status(self.queue.waiting.popitem()[0]), "interrupted")

    def seconds_stuck(self) -> float:
        """How long ago the capture or the session that has the rig last showed that it moves."""
        session = self._session
        return session.seconds_stuck() if session else self.queue.seconds_stuck()

    @contextmanager
    def borrowing_hardware(self, purpose: str) -> Iterator[None]:
        """Keep captures waiting while something else uses the hardware."""
        with self.queue.held(purpose), self.viewfinder.hardware:
            yield

    def _claim(self, setup: CameraSetup) -> AbstractContextManager[None]:
        return setup.claim() if self._standalone else nullcontext()

    def _borrow(self) -> AbstractContextManager[Callable[[], bool]]:
        """Claim the hardware for the viewfinder. Gives whether another process wants it."""
        if self._standalone and not self.setup.hardware.simulation:
            return borrow_camera(self.setup.hardware.sensor.bus)
        return nullcontext(lambda: False)

    @contextmanager
    def _open(self, setup: CameraSetup, size: Size) -> Iterator[Rig]:
        with self._claim(setup), setup.open(size) as rig:
            yield rig

    @contextmanager
    def _lend(
        self, session: LocalSession, setup: CameraSetup, settings: CaptureSettings
    ) -> Iterator[Rig]:
        with self.borrowing_hardware("a session"):
            self._session = session
            try:
                with self._open(setup.fitted(settings), session.size) as rig:
                    yield rig
            finally:
                self._session = None

    def _admit(self, folder: CaptureFolder, setup: CameraSetup) -> Status:
        if self._standalone and self._standalone.detach:
            return self._standalone.run_detached(folder.path)
        return self.queue.add(CaptureJob(folder), setup)

    def _run(self, job: CaptureJob, setup: CameraSetup) -> Status:
        logger.info("capture %s: running", job.folder.id)
        try:
            with self.viewfinder.hardware:
                job.run(partial(self._open, setup.keeping(job.folder)))
            status = job.status()
        except Exception as error:
            if not isinstance(error, SlopecamError | OSError):
                logger.exception("capture %s broke off", job.folder.id)
            status = capture_status(job.folder.path, state="failed", error=explain(error))
            if not isinstance(error, BusyError):  # Then its holder writes the manifest.
                with suppress(SlopecamError, OSError):
                    end_capture(status, "failed")
        logger.info("capture %s: %s", job.folder.id, status["error"] or status["state"])
        free_space(self.captures.index, self._anytime_mb)
        return status


def _with_masks(flags: Message, masks: Masks) -> Message:
    """The flags of a capture of these masks, whatever the config says of its own patterns."""
    if flags.get("patterns", MASKS) != MASKS:
        raise InputError("--masks holds the patterns themselves: leave out --patterns.")
    size = str(Size(*masks.shape[:0:-1]))
    return {"ratio": 1, "colour": False} | flags | {"patterns": MASKS, "size": size}
