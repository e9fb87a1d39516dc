"""Serving the page beside the daemon's other work."""

import ipaddress
import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.local import LocalCamera
from firmware_py.service.web.link import joined
from firmware_py.service.web.routes import make_app
from firmware_py.service.web.secret import Secret
from firmware_py.service.web.security import with_security

# Few, since they share the interpreter with the capture loop. A slow client holds none.
_THREADS = 2
_IDLE_SECONDS = 30
# No route takes more than a few words, and waitress would spool a large body to disk.
_LARGEST_REQUEST = 32 * 1024
_STOP_SECONDS = 1


@contextmanager
def serving_page(
    host: str, port: int, camera: LocalCamera, secret: Secret | None = None
) -> Iterator[str]:
    """Serve the page from a thread, and give its URL, which has the real port if `port` is 0.

    Without a `secret` the page is read-only.
    """
    # Waitress warns whenever a request waits for a thread, as each page of thumbnails does.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        local_name = host if ipaddress.ip_address(address).is_loopback else None
        channels: dict[int, Any] = {}
        server: Any = create_server(
            with_security(make_app(camera, has_control=bool(secret)), local_name, secret),
            map=channels,
            sockets=[listener],
            threads=_THREADS,
            ident="slopecam",
            channel_timeout=_IDLE_SECONDS,
            max_request_header_size=_LARGEST_REQUEST,
            max_request_body_size=_LARGEST_REQUEST,
            asyncore_use_poll=True,
        )
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield f"http://{joined(address, port)}/"
        finally:
            server.task_dispatcher.shutdown(timeout=_STOP_SECONDS)
            _close_sockets(server, channels)
            thread.join(_STOP_SECONDS)


def _close_sockets(server: Any, channels: dict[int, Any]) -> None:
    """Have the loop close its sockets, as only its own thread may. It ends when none is left."""
    pulled = threading.Event()

    def close() -> None:
        pulled.wait()  # A loop that is awake already would close the trigger before it is pulled.
        wasyncore.close_all(channels)

    server.trigger.pull_trigger(close)
    pulled.set()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number).lower() if number > 0 else "no such host"
        raise SlopecamError(
            f"the page cannot listen on {joined(host, port)}: {reason}. "
            "Choose another address with --http or service.http."
        ) from error
