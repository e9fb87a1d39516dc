"""Listing, following, cancelling and deleting captures. It loads fast, for `slopecam status`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.camera.protocol import Message
from firmware_py.camera.queue import CaptureQueue
from firmware_py.files.writing import is_held
from firmware_py.store.deletion import choose_to_delete, erase_hidden, hide
from firmware_py.store.index import CaptureIndex
from firmware_py.store.status import UNDER_WAY, Status, capture_status, end_capture
from firmware_py.store.usage import folder_bytes

# Shorter makes progress smoother, and takes more of the time of the process with the camera.
POLL_SECONDS = 0.1
_CANCELLABLE = (*UNDER_WAY, "interrupted")


class Captures:
    """A folder of captures, and the `queue` of those that this process runs, if it runs any.

    A `name` is a capture's ID, `latest` or `finished`. None means the running one, else the newest.
    """

    is_daemon = False

    def __init__(self, root: Path, queue: CaptureQueue | None = None) -> None:
        self.index = CaptureIndex(root)
        self._queue, self._has_camera = queue or CaptureQueue(), queue is not None

    def queue(self) -> list[str]:
        """The IDs of the capture that this camera is running, and then of those that wait."""
        return self._queue.ids()

    def held_for(self) -> str | None:
        """What has the camera in place of the captures, if anything."""
        return self._queue.held_for

    def status(self, name: str | None = None) -> Status | None:
        """None only if no name is given and there is no capture."""
        name = name or self._current()
        path = self.index.find(name) if name else self.index.newest()
        return self._queue.status(path) if path else None

    def statuses(self) -> list[Status]:
        """Of every capture, oldest first, each with its size in `bytes`."""
        every = {p: self._queue.status(p) | {"bytes": folder_bytes(p)} for p in self.index.paths()}
        return [status for path, status in every.items() if path.exists()]  # Not just deleted.

    def cancel(self, name: str | None) -> Status:
        """Stop a capture. A running one stays `running` until its picture so far is made."""
        with self._queue.changed:
            if job := self._queue.job_at(path := self.index.find(name or self._current())):
                job.stop("cancelled")
            elif (state := (status := capture_status(path))["state"]) in _CANCELLABLE:
                end_capture(status, "cancelled")
                self._queue.forget(path)
            else:
                raise InputError(f"there is nothing to cancel: the capture {path.name} is {state}.")
        return self._queue.status(path)

    def delete(self, names: list[str]) -> list[Message]:
        """Delete captures, and give the `id` and `bytes` of each. A queued one leaves the queue.

        If one is running or is no capture, none is deleted.
        """
        stuck, queue = erase_hidden(self.index.root), self._queue
        paths = choose_to_delete(self.index, names, queue.running())
        deleted = [{"id": path.name, "bytes": folder_bytes(path)} for path in paths]
        try:
            with queue.admitting, queue.changed:  # So that none of them begins meanwhile.
                for path in choose_to_delete(self.index, [p.name for p in paths], queue.running()):
                    hide(path)
                    queue.forget(path)
        finally:
            self.index.relink()
            left = [path for path in erase_hidden(self.index.root) if path not in stuck]
        if left:
            raise SlopecamError(f"deleted, but some files would not go: remove {left[0]} by hand.")
        return deleted

    def follow(self, status: Status) -> Iterator[Status]:
        return follow(status, self._refresh)

    def broken_off(self) -> str | None:
        """The newest capture that has readings, if it failed or was interrupted."""
        statuses = map(self._queue.status, reversed(self.index.paths()))
        status = next((status for status in statuses if status["patterns"]), None)
        return status["id"] if status and status["state"] in ("failed", "interrupted") else None

    def _current(self) -> str | None:
        """The ID of the capture that is running. One that was resumed need not be the newest."""
        if self._has_camera:
            return next(iter(self.queue()), None)
        for path in reversed(self.index.paths()):
            with suppress(OSError):  # It has just been deleted.
                if is_held(path):
                    return path.name
        return None

    def _refresh(self, status: Status) -> Status:
        with self._queue.changed:
            self._queue.changed.wait(POLL_SECONDS)
        return self.status(status["id"]) or status


def follow(status: Status, refresh: Callable[[Status], Status]) -> Iterator[Status]:
    """Yield this status and then fresh ones, up to the one that the capture ends with."""
    yield status
    while status["state"] in UNDER_WAY:
        try:
            status = refresh(status)
        except InputError:
            raise SlopecamError(f"the capture {status['id']} has been deleted.") from None
        yield status
