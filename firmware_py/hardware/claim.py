"""The lock that gives a real camera to one process at a time."""

import errno
import select
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from firmware_py.base.errors import BusyError

# A name in Linux's abstract socket namespace is seen by all users, needs no writable folder,
# and is free again the moment its holder dies.
_NAME = "\0slopecam-i2c-{bus}"
# A borrower lets go after the frame in hand, but may have only begun to open the rig.
_LETTING_GO_SECONDS, _RETRY_SECONDS = 10.0, 0.02


@contextmanager
def claim_camera(bus: int) -> Iterator[None]:
    """Lock the camera on this I2C bus, or raise BusyError if another process has it.

    A holder that only borrows it is asked to let go.
    """
    with socket.socket(socket.AF_UNIX) as claim:
        deadline = time.monotonic() + _LETTING_GO_SECONDS
        while not _bind(claim, bus):
            # A borrower may also have let go just now.
            if not (_ask_borrower(bus) and time.monotonic() < deadline):
                if _bind(claim, bus):
                    break
                raise _in_use(bus)
            time.sleep(_RETRY_SECONDS)
        yield


@contextmanager
def borrow_camera(bus: int) -> Iterator[Callable[[], bool]]:
    """Lock the camera if it is free. Gives a function that says whether another now wants it."""
    with socket.socket(socket.AF_UNIX) as claim:
        if not _bind(claim, bus):
            raise _in_use(bus)
        claim.listen()
        yield lambda: bool(select.select([claim], [], [], 0)[0])


def _bind(claim: socket.socket, bus: int) -> bool:
    try:
        claim.bind(_NAME.format(bus=bus))
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True


def _ask_borrower(bus: int) -> bool:
    """Connect to the holder, who listens only if it is a borrower."""
    with socket.socket(socket.AF_UNIX) as asking:
        asking.setblocking(False)
        return asking.connect_ex(_NAME.format(bus=bus)) in (0, errno.EAGAIN)


def _in_use(bus: int) -> BusyError:
    return BusyError(
        f"the camera on I2C bus {bus} is in use by another slopecam. Wait for its capture or "
        "session to end or, if it is a daemon, set SLOPECAM_SOCKET to its socket."
    )
