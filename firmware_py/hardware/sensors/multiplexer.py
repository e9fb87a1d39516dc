"""The TCA9548A, which joins the I2C bus to one of eight ports."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import I2C, reason
from firmware_py.hardware.sensors.settings import SensorSettings

HELD_BY_KERNEL = "is held by a kernel driver. Remove the overlay that declares it, and reboot."

_NO_PORT = 0x00
# A judgement: a noisy bus seldom loses five transfers in a row, and each takes under 1 ms.
_MOST_ATTEMPTS = 5


class Multiplexer:
    """The driver of a TCA9548A. It starts and ends with no port selected."""

    def __init__(self, i2c: I2C, settings: SensorSettings) -> None:
        self._i2c, self._address = i2c, settings.mux_address
        self._selected: int | None = None
        for _ in range(_MOST_ATTEMPTS):
            try:
                i2c.write_byte(self._address, _NO_PORT)
                return
            except OSError as error:
                failure = error
        chip = f"the TCA9548A at 0x{self._address:02X} on I2C bus {settings.bus}"
        if failure.errno == errno.EBUSY:
            raise HardwareError(f"{chip} {HELD_BY_KERNEL}")
        raise HardwareError(
            f"{chip} does not answer ({reason(failure)}). Check its wiring and power, that its "
            "RESET pin is high, and that `i2cdetect` shows it at sensor.mux_address. Without a "
            "multiplexer, leave out sensor.ports."
        )

    @contextmanager
    def joined_to(self, port: int) -> Iterator[I2C]:
        """Select `port` if need be, and give the bus for one transfer."""
        try:
            if port != self._selected:
                # The port is joined at the STOP, so this must be a transfer of its own.
                self._i2c.write_byte(self._address, 1 << port)
                self._selected = port
            yield self._i2c
        except BaseException:
            # It may have acted on a transfer that broke off, or have lost power and its setting.
            self._selected = None
            raise

    def close(self) -> None:
        # A dead bus has been reported already.
        with suppress(OSError):
            self._i2c.write_byte(self._address, _NO_PORT)


class Port:
    """One port of the multiplexer, as an `I2C` bus of its own."""

    def __init__(self, multiplexer: Multiplexer, number: int) -> None:
        self._multiplexer, self.number = multiplexer, number

    def select(self) -> None:
        """Join this port now, so that the next transfer takes no longer than on a plain bus."""
        with self._multiplexer.joined_to(self.number):
            pass

    def read_byte(self, address: int) -> int:
        with self._multiplexer.joined_to(self.number) as i2c:
            return i2c.read_byte(address)

    def write_byte(self, address: int, value: int) -> None:
        with self._multiplexer.joined_to(self.number) as i2c:
            i2c.write_byte(address, value)

    def write_byte_data(self, address: int, command: int, value: int) -> None:
        with self._multiplexer.joined_to(self.number) as i2c:
            i2c.write_byte_data(address, command, value)

    def write_i2c_block_data(self, address: int, command: int, data: Sequence[int]) -> None:
        with self._multiplexer.joined_to(self.number) as i2c:
            i2c.write_i2c_block_data(address, command, data)

    def read_i2c_block_data(self, address: int, command: int, length: int) -> Sequence[int]:
        with self._multiplexer.joined_to(self.number) as i2c:
            return i2c.read_i2c_block_data(address, command, length)

    def close(self) -> None:
        """The bus belongs to whoever opened it."""
