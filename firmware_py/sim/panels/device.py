"""The base class of the simulated device files, and access to an ioctl's argument."""

import errno
import os
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.hardware.devices import Argument


def os_error(code: int) -> OSError:
    """The OSError that a system call would raise for this errno."""
    return OSError(code, os.strerror(code))


def unpack(layout: str, argument: Argument) -> tuple[Any, ...]:
    """Read an ioctl's argument by a `struct` layout.

    The fakes have their own layouts, so that they do not share a mistake with the drivers.
    """
    return struct.unpack(layout, _bytes_of(argument))


def write_reply(layout: str, argument: Argument, *values: int | bytes) -> None:
    """Write an ioctl's answer into its argument, by a `struct` layout."""
    _bytes_of(argument)[:] = struct.pack(layout, *values)


def _bytes_of(argument: Argument) -> memoryview:
    if isinstance(argument, int):
        raise os_error(errno.EFAULT)
    return memoryview(argument).cast("B")


class SimulatedDevice:
    """A device file that counts its users and refuses every request."""

    def __init__(self) -> None:
        self.users = 0
        self.is_forbidden = False

    def open(self) -> "SimulatedDevice":
        if self.is_forbidden:
            raise os_error(errno.EACCES)
        self.users += 1
        return self

    def ioctl(self, request: int, argument: Argument) -> None:
        raise os_error(errno.EOPNOTSUPP)

    def map(self, length: int, offset: int) -> NDArray[np.uint8]:
        raise os_error(errno.ENODEV)

    def read(self, length: int, timeout: float) -> bytes:
        raise os_error(errno.EINVAL)

    def close(self) -> None:
        self.users -= 1
