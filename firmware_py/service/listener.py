"""The daemon's socket: a line in, a line out, and no client can hold up another."""

import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from firmware_py.base.errors import BusyError, InputError, SlopecamError, exit_status, explain
from firmware_py.camera.client import daemon_answers
from firmware_py.camera.protocol import LARGEST_REQUEST, Message, encode
from firmware_py.camera.session import LocalSession

# Each client costs a thread. These bound what clients that hang can take from the daemon.
_MOST_CLIENTS = 100
_CLIENT_SECONDS = 30.0
# Room for any float as text, with a comma and a space.
_BYTES_PER_CELL = 26


@dataclass
class Client:
    """What the daemon holds for one connection, and frees when that ends."""

    read: Callable[[int], bytes] = lambda _: b""
    """Gives so many of the bytes that follow a request's line, or fewer if they end."""
    session: LocalSession | None = None

    @property
    def largest_request(self) -> int:
        return LARGEST_REQUEST + (_BYTES_PER_CELL * self.session.size.cells if self.session else 0)

    @property
    def longest_silence(self) -> float:
        return _CLIENT_SECONDS + (self.session.timeout if self.session else 0)

    def end_session(self) -> None:
        if session := self.session:
            self.session = None
            session.close()


def refusal(error: Exception) -> Message:
    return {"ok": False, "error": explain(error), "exit_status": exit_status(error)}


@contextmanager
def listening(path: Path, answer: Callable[[bytes, Client], Message]) -> Iterator[None]:
    """Serve the socket at `path` meanwhile, calling `answer` with each line."""
    server = _Server(path, answer)
    threading.Thread(target=server.serve_forever, args=[0.2], daemon=True).start()
    try:
        yield
    finally:
        path.unlink(missing_ok=True)
        server.shutdown()
        server.server_close()


class _Server(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True
    request_queue_size = 2 * _MOST_CLIENTS

    def __init__(self, path: Path, answer: Callable[[bytes, Client], Message]) -> None:
        self.answer = answer
        self.slots = threading.BoundedSemaphore(_MOST_CLIENTS)
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if daemon_answers():
                raise BusyError(f"another daemon is running already: it answers at {path}.")
            if path.is_socket():  # Left by a daemon that was killed.
                path.unlink()
            super().__init__(str(path), _Connection)
        except OSError as error:
            raise SlopecamError(
                f"cannot listen at {path} ({error.strerror or error}). "
                "Set SLOPECAM_SOCKET to a short path in a folder that you can write to."
            ) from error

    def server_activate(self) -> None:
        # Nobody can connect before `listen`, so the socket is never open to others.
        self._path.chmod(0o660)
        super().server_activate()


class _Connection(socketserver.StreamRequestHandler):
    server: _Server
    timeout = _CLIENT_SECONDS

    def handle(self) -> None:
        # A client that goes silent, never reads or hangs up harms only itself.
        with suppress(OSError):
            if not self.server.slots.acquire(blocking=False):
                self._send(refusal(BusyError(f"the daemon has {_MOST_CLIENTS} clients already.")))
                return
            client = Client(self.rfile.read)
            try:
                self._serve_lines(client)
            finally:
                client.end_session()
                self.server.slots.release()

    def _serve_lines(self, client: Client) -> None:
        while line := self.rfile.readline((largest := client.largest_request) + 1):
            if len(line) > largest:
                self._send(refusal(InputError(f"the request is over {largest} bytes.")))
                self._drain()
                return
            if line.strip():
                self._send(self.server.answer(line, client))
                self.connection.settimeout(client.longest_silence)

    def _send(self, message: Message) -> None:
        self.wfile.write(encode(message))

    def _drain(self) -> None:
        """Let the client finish sending, or it would see a broken pipe and not the answer."""
        self.connection.shutdown(socket.SHUT_WR)
        deadline = time.monotonic() + _CLIENT_SECONDS
        while self.connection.recv(LARGEST_REQUEST) and time.monotonic() < deadline:
            pass
