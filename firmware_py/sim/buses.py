"""The simulator's SPI bus and GPIO pins. The I2C bus is in sensors/i2c.py."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.sim.clocks import HostClock

_SPIDEV_BYTES = 4096
# An estimate for Python on a Pi. Without it, a loop that polls a pin would stop the virtual clock.
_PIN_READ_SECONDS = 10e-6


class SpiWrite(NamedTuple):
    """The bytes of one call, with the true times at which its transfers began and ended."""

    data: bytes
    mode: int
    counts: list[int]
    """How many bytes had been sent at each of `times`."""
    times: list[float]

    def arrival(self, counts: Doubles) -> Doubles:
        """When so many bytes had arrived."""
        # Half a byte less, so that the last of a transfer does not wait for the next transfer.
        return np.interp(counts - 0.5, self.counts, self.times)


@dataclass
class SimulatedSPI:
    """An SPI bus that splits a write as spidev does. Each transfer takes its time on the wire."""

    host: HostClock
    max_speed_hz: int
    mode: int
    receive: Callable[[SpiWrite], None]

    def writebytes2(self, data: bytes) -> None:
        write, clock = SpiWrite(data, self.mode, [], []), self.host.true
        for first in range(0, len(data), _SPIDEV_BYTES):
            length = min(len(data) - first, _SPIDEV_BYTES)
            self.host.before_transfer()
            began, seconds = clock.now(), self.host.on_the_wire(8 * length / self.max_speed_hz)
            clock.sleep(seconds)
            write.counts.extend((first, first + length))
            write.times.extend((began, began + seconds))
            self.host.after_transfer()
        if data:
            self.receive(write)

    def close(self) -> None:
        """Nothing is held."""


@dataclass
class SimulatedOutput:
    """An output pin, which passes its level to the simulated part that it is wired to."""

    wired_to: Callable[[bool], None] | None

    def set(self, high: bool) -> None:
        if self.wired_to:
            self.wired_to(high)

    def close(self) -> None:
        """Nothing is held."""


@dataclass
class SimulatedInput:
    """An input pin, which is pulled up unless a simulated part gives its level."""

    host: HostClock
    wired_to: Callable[[], bool] | None

    def is_high(self) -> bool:
        level = self.wired_to() if self.wired_to else True
        if self.host.is_virtual:
            self.host.true.sleep(_PIN_READ_SECONDS)
            self.host.check_for_stall()
        return level

    def close(self) -> None:
        """Nothing is held."""
