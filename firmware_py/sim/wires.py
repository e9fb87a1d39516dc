"""A virtual clock, and buses on which each transfer takes its time."""

import errno
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from firmware_py.hardware.interfaces import Clock

# Eight bits and the acknowledge, at the Pi's default speed.
_I2C_BYTE_SECONDS = 9 / 100_000
# Linux has this everywhere; Python names it only there.
_NO_ACKNOWLEDGE = getattr(errno, "EREMOTEIO", errno.EIO)


class VirtualClock:
    """Time passes only when someone sleeps."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds


class I2CDevice(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self, length: int) -> bytes: ...


@dataclass
class SimulatedI2C:
    clock: Clock
    devices: dict[int, I2CDevice]
    """By address."""

    def write_byte(self, address: int, value: int) -> None:
        self.transfer(address, bytes([value]))

    def write_byte_data(self, address: int, command: int, value: int) -> None:
        self.transfer(address, bytes([command, value]))

    def read_i2c_block_data(self, address: int, command: int, length: int) -> Sequence[int]:
        return list(self.transfer(address, bytes([command]), length))

    def transfer(self, address: int, data: bytes, length: int = 0) -> bytes:
        """Write the data, then read `length` bytes after a repeated start."""
        self.clock.sleep((1 + len(data)) * _I2C_BYTE_SECONDS)
        if address not in self.devices:
            raise OSError(_NO_ACKNOWLEDGE, "Remote I/O error")
        self.devices[address].write(data)
        if not length:
            return b""
        answer = self.devices[address].read(length)
        self.clock.sleep((1 + length) * _I2C_BYTE_SECONDS)
        return answer

    def close(self) -> None:
        """Nothing is held."""


@dataclass
class SimulatedSPI:
    clock: Clock
    hz: int
    mode: int
    receive: Callable[[bytes, int], None]
    """Given the data and the mode."""

    def writebytes2(self, data: bytes) -> None:
        self.clock.sleep(8 * len(data) / self.hz)
        self.receive(data, self.mode)

    def close(self) -> None:
        """Nothing is held."""


@dataclass
class SimulatedPin:
    wired_to: Callable[[bool], None] | None

    def set(self, high: bool) -> None:
        if self.wired_to:
            self.wired_to(high)

    def close(self) -> None:
        """Nothing is held."""
