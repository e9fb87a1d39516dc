"""The daemon's camera. Answers stay plain values, so fields of a newer daemon do no harm."""

import json
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.base.size import Size
from firmware_py.camera.captures import POLL_SECONDS, follow
from firmware_py.camera.protocol import Message, encode, socket_path
from firmware_py.store.index import CaptureIndex
from firmware_py.store.status import Status

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from firmware_py.patterns.shown_masks import Masks

# Planning a large capture takes a Pi a while, and so does looking the hardware over.
_ANSWER_SECONDS = 300
# Over twice what the slowest glass that can be calibrated takes, in the dimmest light.
CALIBRATING_SECONDS = 2400
# systemd starts a dead daemon again well within this.
_RESTART_SECONDS = 60


class NoDaemonError(SlopecamError):
    """Nothing listens at the socket, or it went away before it answered."""


class DaemonCaptures:
    """The daemon's `Captures`. Each method is a request of the protocol in docs/scripting.md."""

    is_daemon = True

    def __init__(self) -> None:
        self.index = CaptureIndex(Path(ask("hello")["captures"]))
        self._lost_since: float | None = None

    def queue(self) -> list[str]:
        return ask("status")["queue"]

    def held_for(self) -> str | None:
        return ask("status").get("held_for")  # An older daemon does not say.

    def status(self, name: str | None = None) -> Status | None:
        return ask("status", id=name)["capture"]

    def statuses(self) -> list[Status]:
        return ask("list")["captures"]

    def cancel(self, name: str | None) -> Status:
        return ask("cancel", id=name)["capture"]

    def delete(self, names: list[str]) -> list[Message]:
        return ask("delete", ids=names)["deleted"]

    def follow(self, status: Status) -> Iterator[Status]:
        return follow(status, self._refresh)

    def _refresh(self, status: Status) -> Status:
        """Wait out a restart of the daemon, whose successor goes on with the capture."""
        time.sleep(POLL_SECONDS)
        with suppress(NoDaemonError):
            if (latest := self.status(status["id"]) or status)["state"] != "interrupted":
                self._lost_since = None
                return latest
        self._lost_since = self._lost_since or time.monotonic()
        if time.monotonic() > self._lost_since + _RESTART_SECONDS:
            self._lost_since = None
            return self.status(status["id"]) or status
        return status | {"warnings": ["waiting for the daemon to come back."]}


class DaemonSession:
    """A `SessionHandle`. The daemon keeps the session for as long as its connection lasts."""

    def __init__(self, flags: Message, timeout: float) -> None:
        self._connection, self._timeout = _connect(), timeout
        opened = self._ask("session", settings=flags, timeout=timeout)
        self.size, self.warnings = Size.parse(opened["size"]), opened["warnings"]

    def measure(self, mask: "NDArray[Any]") -> Message:
        return self._ask("measure", mask=(mask * 1).tolist())  # Booleans go as 0 and 1.

    def close(self) -> None:
        with self._connection, suppress(OSError):
            self._connection.shutdown(socket.SHUT_WR)
            while self._connection.recv(4096):  # The daemon hangs up once the hardware is free.
                pass

    def _ask(self, command: str, **fields: object) -> Message:
        if self._connection.fileno() < 0:
            raise SlopecamError("the session has been closed.")
        try:
            return _exchange(self._connection, command, fields)
        except BaseException as error:
            # After Ctrl-C, the answer that is on its way would pass for the next mask's.
            self._connection.close()
            if isinstance(error, NoDaemonError):
                raise SlopecamError(
                    f"the session has ended: no mask came for {self._timeout:g} s, or {error}"
                ) from None
            raise


class DaemonCamera:
    """A `CameraHandle` that asks the daemon."""

    def __init__(self) -> None:
        self.captures = DaemonCaptures()

    def capture(
        self,
        flags: Message,
        seconds: float | None = None,
        arrays: bool = False,
        masks: "Masks | None" = None,
    ) -> Status:
        # A daemon that is older than `arrays` refuses the field, whatever its value.
        asked: Message = {"arrays": True} if arrays else {}
        if masks is not None:  # The daemon cannot read the user's files.
            asked |= {"masks": masks.shape, "payload": masks.astype("<u2", copy=False).tobytes()}
        return ask("capture", settings=flags, seconds=seconds, **asked)["capture"]

    def resume(self, name: str | None, ratio: float | None, seconds: float | None = None) -> Status:
        asked: Message = {"seconds": seconds} if seconds else {}
        return ask("resume", id=name, ratio=ratio, **asked)["capture"]

    def aim(self, flags: Message | None = None) -> Message:
        return ask("aim", settings=flags or {})["view"]

    def session(self, flags: Message, timeout: float) -> DaemonSession:
        return DaemonSession(flags, timeout)

    def calibrate(self) -> Message:
        return ask("calibrate")["calibration"]

    def interrupt(self, name: str) -> None:
        with suppress(InputError):  # It has just ended by itself.
            self.captures.cancel(name)

    def close(self) -> None:
        """The daemon keeps the camera, and its captures go on."""


def daemon_answers() -> bool:
    try:
        _connect().close()
    except NoDaemonError:
        return False
    return True


def ask(command: str, *, payload: bytes = b"", **fields: object) -> Message:
    """Send the daemon one request and any `payload`, and return its answer. A refusal is raised."""
    with _connect() as connection:
        return _exchange(connection, command, fields, payload)


def _exchange(
    connection: socket.socket, command: str, fields: Message, payload: bytes = b""
) -> Message:
    with connection.makefile("rb") as lines:
        connection.settimeout(CALIBRATING_SECONDS if command == "calibrate" else _ANSWER_SECONDS)
        try:
            connection.sendall(encode({"command": command} | fields))
            if payload:
                connection.sendall(payload)
            line = lines.readline()
        except TimeoutError:
            raise SlopecamError(
                "the daemon does not answer. See `journalctl -u slopecam`."
            ) from None
        except ConnectionError:
            line = b""
    if not line.endswith(b"\n"):
        raise NoDaemonError("the daemon went away. See `journalctl -u slopecam`.")
    answer: Message = json.loads(line)
    if not answer["ok"]:
        raise (InputError if answer["exit_status"] == 2 else SlopecamError)(answer["error"])
    return answer


def _connect() -> socket.socket:
    path, connection = socket_path(), socket.socket(socket.AF_UNIX)
    try:
        connection.connect(path)
    except OSError as error:
        connection.close()
        if isinstance(error, PermissionError):
            raise SlopecamError(
                f"this user may not open the daemon's socket, {path}. "
                "Run `sudo usermod -aG slopecam $USER` and log in again."
            ) from None
        raise NoDaemonError(
            f"no daemon answers at {path}. Start it with `sudo systemctl start slopecam`, "
            "or `slopecam serve`."
        ) from None
    return connection
