"""Telling systemd how the daemon stands. Outside systemd, nothing is sent."""

import os
import socket
from contextlib import suppress


def notify(*lines: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        abstract = "\0" + address[1:] if address.startswith("@") else address
        sender.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, abstract)


def watchdog_seconds() -> float | None:
    """How long systemd waits for a sign of life, if it watches this process."""
    microseconds, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    watched = microseconds.isdecimal() and os.environ.get("WATCHDOG_PID", pid) == pid
    return int(microseconds) / 1e6 or None if watched else None
