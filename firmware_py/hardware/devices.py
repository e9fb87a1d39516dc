"""A device file that is driven by ioctls and mapped memory. Every failure is an OSError."""

import fcntl
import mmap
import os
import select
from ctypes import Structure, c_uint32
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Argument = Structure | c_uint32 | int


class Device(Protocol):
    def ioctl(self, request: int, argument: Argument) -> None:
        """An int is passed as it is. Anything else goes by address, and takes the answer."""

    def map(self, length: int, offset: int) -> NDArray[np.uint8]:
        """The memory, and with it the device, is held until the last view of it is dropped."""

    def read(self, length: int, timeout: float) -> bytes:
        """Empty if nothing comes in time."""

    def close(self) -> None: ...


class SystemDevice:
    def __init__(self, path: str, write_only: bool) -> None:
        self._fd = os.open(path, (os.O_WRONLY if write_only else os.O_RDWR) | os.O_NOCTTY)

    def ioctl(self, request: int, argument: Argument) -> None:
        while True:
            try:
                fcntl.ioctl(self._fd, request, argument)
            except (InterruptedError, BlockingIOError):
                continue  # DRM expects to be asked again, as libdrm does.
            return

    def map(self, length: int, offset: int) -> NDArray[np.uint8]:
        return np.frombuffer(mmap.mmap(self._fd, length, offset=offset), np.uint8)

    def read(self, length: int, timeout: float) -> bytes:
        return os.read(self._fd, length) if select.select([self._fd], [], [], timeout)[0] else b""

    def close(self) -> None:
        os.close(self._fd)
