"""An I2C bus on which each transfer takes its time, and may fail."""

import errno
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from firmware_py.sim.clocks import HostClock
from firmware_py.sim.settings import SimSettings

# Eight bits and the acknowledge, at the Pi's default speed.
_I2C_BYTE_SECONDS = 9 / 100_000
# Linux has this everywhere; Python names it only there.
_NO_ACKNOWLEDGE = getattr(errno, "EREMOTEIO", errno.EIO)


def no_acknowledge() -> OSError:
    """The error that Linux gives when no device answers at an address."""
    return OSError(_NO_ACKNOWLEDGE, "Remote I/O error")


class I2CDevice(Protocol):
    """A simulated chip, as the bus sees it."""

    def write(self, data: bytes) -> None: ...

    def read(self, length: int) -> bytes: ...


class SimulatedI2C:
    """An `I2C` bus at 100 kHz, with the faults that the settings ask for."""

    def __init__(
        self,
        host: HostClock,
        devices: dict[int, I2CDevice],
        settings: SimSettings,
        rng: np.random.Generator,
    ) -> None:
        self._host, self._clock = host, host.true
        self.devices = devices
        """By address."""
        self._unplugged_at = host.now() + settings.unplugged_at
        self._errors = settings.i2c_errors
        self._rng = rng

    def read_byte(self, address: int) -> int:
        return self.transfer(address, b"", 1)[0]

    def write_byte(self, address: int, value: int) -> None:
        self.transfer(address, bytes([value]))

    def write_byte_data(self, address: int, command: int, value: int) -> None:
        self.transfer(address, bytes([command, value]))

    def write_i2c_block_data(self, address: int, command: int, values: Sequence[int]) -> None:
        self.transfer(address, bytes([command, *values]))

    def read_i2c_block_data(self, address: int, command: int, length: int) -> Sequence[int]:
        return list(self.transfer(address, bytes([command]), length))

    def transfer(self, address: int, data: bytes, length: int = 0) -> bytes:
        """Write the data, then read `length` bytes after a repeated start."""
        self._host.before_transfer()
        try:
            return self._on_the_wire(address, data, length)
        finally:
            self._host.after_transfer()

    def close(self) -> None:
        """Nothing is held."""

    def _on_the_wire(self, address: int, data: bytes, length: int) -> bytes:
        self._clock.sleep(self._host.on_the_wire((1 + len(data)) * _I2C_BYTE_SECONDS))
        if address not in self.devices or self._clock.now() >= self._unplugged_at or self._fails():
            raise no_acknowledge()
        if data:
            self.devices[address].write(data)
        if self._fails():  # The device has acted on a transfer that the Pi sees fail.
            raise OSError(errno.EIO, "Input/output error")
        if not length:
            return b""
        answer = self.devices[address].read(length)
        self._clock.sleep(self._host.on_the_wire((1 + length) * _I2C_BYTE_SECONDS))
        return answer

    def _fails(self) -> bool:
        """Draw whether a transfer fails. Each draws twice: before and after the device acts."""
        return bool(self._errors and self._rng.random() < self._errors / 2)
