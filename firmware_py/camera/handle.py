"""What every handle on a camera offers. It loads fast, since `slopecam status` needs it."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.camera.protocol import Message
from firmware_py.files.writing import is_held
from firmware_py.store.deletion import choose_to_delete, erase_hidden, hide
from firmware_py.store.index import CaptureIndex
from firmware_py.store.status import UNDER_WAY, Status, capture_status, end_capture
from firmware_py.store.usage import folder_bytes

# Shorter makes progress smoother, and takes more of the time of the process with the camera.
POLL_SECONDS = 0.1


class Captures:
    """A folder of captures, which other processes may be running. It needs no hardware.

    A `name` is a capture's ID, `latest` or `finished`. None means the running one, else the newest.
    """

    is_daemon = False

    def __init__(self, root: Path) -> None:
        self.index = CaptureIndex(root)

    def queue(self) -> list[str]:
        """The IDs of the capture that this camera is running, and then of those that wait."""
        return []

    def status(self, name: str | None = None) -> Status | None:
        """None only if no name is given and there is no capture."""
        name = name or self._current()
        path = self.index.find(name) if name else self.index.newest()
        return self._status(path) if path else None

    def statuses(self) -> list[Status]:
        """Of every capture, oldest first, each with its size in `bytes`."""
        every = {p: self._status(p) | {"bytes": folder_bytes(p)} for p in self.index.paths()}
        return [status for path, status in every.items() if path.exists()]  # Not just deleted.

    def cancel(self, name: str | None) -> Status:
        """Stop a capture. A running one stays `running` until its picture so far is made."""
        status = capture_status(path := self.index.find(name or self._current()))
        if (state := status["state"]) not in (*UNDER_WAY, "interrupted"):
            raise InputError(f"there is nothing to cancel: the capture {path.name} is {state}.")
        end_capture(status, "cancelled")
        return capture_status(path)

    def delete(self, names: list[str]) -> list[Message]:
        """Delete captures, and give the `id` and `bytes` of each. A queued one leaves the queue.

        If one is running or is no capture, none is deleted.
        """
        stuck = erase_hidden(self.index.root)
        paths = choose_to_delete(self.index, names, self._running())
        deleted = [{"id": path.name, "bytes": folder_bytes(path)} for path in paths]
        try:
            self._hide(paths)
        finally:
            self.index.relink()
            left = [path for path in erase_hidden(self.index.root) if path not in stuck]
        if left:
            raise SlopecamError(f"deleted, but some files would not go: remove {left[0]} by hand.")
        return deleted

    def follow(self, status: Status) -> Iterator[Status]:
        """Yield this status and then fresh ones, up to the one that the capture ends with."""
        yield status
        while status["state"] in UNDER_WAY:
            self._pause()
            try:
                status = self._refresh(status)
            except InputError:
                raise SlopecamError(f"the capture {status['id']} has been deleted.") from None
            yield status

    def _current(self) -> str | None:
        """The ID of the capture that is running. One that was resumed need not be the newest."""
        for path in reversed(self.index.paths()):
            with suppress(OSError):  # It has just been deleted.
                if is_held(path):
                    return path.name
        return None

    def _broken_off(self) -> str | None:
        """The newest capture that has readings, if it failed or was interrupted."""
        statuses = map(self._status, reversed(self.index.paths()))
        status = next((status for status in statuses if status["patterns"]), None)
        return status["id"] if status and status["state"] in ("failed", "interrupted") else None

    def _running(self) -> Path | None:
        """The capture that this process runs. It may not hold its lock yet."""
        return None

    def _hide(self, paths: list[Path]) -> None:
        for path in paths:
            hide(path)

    def _status(self, path: Path) -> Status:
        return capture_status(path)

    def _pause(self) -> None:
        time.sleep(POLL_SECONDS)

    def _refresh(self, status: Status) -> Status:
        return self.status(status["id"]) or status


class CameraHandle(Captures):
    """A camera and its captures, whether it is in this process or in the daemon."""

    def capture(self, flags: Message, seconds: float | None = None, arrays: bool = False) -> Status:
        """Queue a capture, and return at once.

        `flags` override keys of the config's [capture], and `seconds` is a time limit. With
        `arrays`, each anytime image is kept as linear values too.
        """
        raise NotImplementedError

    def resume(self, name: str | None, ratio: float | None, seconds: float | None = None) -> Status:
        """Queue a capture again: to finish it, to bring it up to `ratio`, or for more `seconds`.

        With no name it is the newest, unless that has no readings and an earlier one broke off.
        """
        raise NotImplementedError

    def aim(self, flags: Message | None = None) -> Message:
        """Start the viewfinder or keep it going, and return its newest view at once.

        It stops a few seconds after the last call, and gives way to any other use of the camera.
        `flags` are those of the capture to come, whose shape and framing the view takes.
        """
        raise NotImplementedError

    def calibrate(self) -> Message:
        """Measure the rig, and return what `calibrate --json` prints."""
        raise NotImplementedError

    def interrupt(self, name: str) -> None:
        """Stop a capture as Ctrl-C does. Each further call settles for less, sooner."""
        with suppress(InputError):  # It has just ended by itself.
            self.cancel(name)

    def close(self) -> None:
        """Free whatever this process holds of the camera. No reading is lost."""
