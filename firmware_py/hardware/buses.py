"""The buses that the drivers are handed, and the real ones of a Raspberry Pi.

Opening a bus raises HardwareError. A transfer raises OSError, which is the driver's to handle.
"""

import errno
import importlib
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, Protocol

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.devices import Device, SystemDevice
from firmware_py.hardware.interfaces import Clock


class I2C(Protocol):
    """The part of smbus2's SMBus that the drivers use."""

    def read_byte(self, address: int, /) -> int: ...

    def write_byte(self, address: int, value: int, /) -> None: ...

    def write_byte_data(self, address: int, command: int, value: int, /) -> None: ...

    def write_i2c_block_data(self, address: int, command: int, data: Sequence[int], /) -> None: ...

    def read_i2c_block_data(self, address: int, command: int, length: int, /) -> Sequence[int]: ...

    def close(self) -> None: ...


class SPI(Protocol):
    """The part of spidev's SpiDev that the drivers use."""

    max_speed_hz: int

    def writebytes2(self, data: bytes, /) -> None:
        """Send any number of bytes."""

    def close(self) -> None: ...


class OutputPin(Protocol):
    """A GPIO pin that the Pi drives."""

    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class InputPin(Protocol):
    """A GPIO pin that the Pi reads."""

    def is_high(self) -> bool: ...

    def close(self) -> None: ...


class Buses(Protocol):
    """Opens the buses and device files of a rig, real or simulated."""

    @property
    def clock(self) -> Clock: ...

    def open_i2c(self, bus: int) -> I2C: ...

    def open_spi(self, bus: int, device: int, *, hz: int, mode: int) -> SPI: ...

    def open_output(self, pin: int) -> OutputPin:
        """Open a pin by its BCM number. It starts high."""

    def open_input(self, pin: int) -> InputPin:
        """Open a pin by its BCM number, with a pull-up.

        It must be polled: RPi.GPIO cannot detect edges on current kernels.
        """

    def find_devices(self, pattern: str) -> list[str]:
        """The paths that match, in order. Only the last part of the pattern has wildcards."""

    def open_device(self, path: str, *, write_only: bool = False) -> Device:
        """Open a device file. Raises OSError, since only the driver knows what it was for."""


class SystemClock:
    """The monotonic clock of the operating system."""

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def running(self) -> AbstractContextManager[None]:
        return nullcontext()


_GPIO_REMEDY = (
    "It works only on a Raspberry Pi, for a user in the group gpio. "
    "A Pi 5 needs rpi-lgpio in place of RPi.GPIO. From Python 3.13 on, that is apt's "
    "python3-rpi-lgpio, which a virtual environment sees if made with --system-site-packages."
)


class SystemBuses:
    """The real buses, through smbus2, spidev and RPi.GPIO. Each is imported at its first use."""

    clock = SystemClock()

    def open_i2c(self, bus: int) -> I2C:
        smbus2 = _library("smbus2", "Run `pip install smbus2`.")
        try:
            return smbus2.SMBus(bus)
        except OSError as error:
            raise _cannot_open("I2C", f"/dev/i2c-{bus}", "sensor.bus", error) from error

    def open_spi(self, bus: int, device: int, *, hz: int, mode: int) -> SPI:
        path = f"/dev/spidev{bus}.{device}"
        spi = _library("spidev", "Run `pip install spidev`.").SpiDev()
        try:
            spi.open(bus, device)
        except OSError as error:
            raise _cannot_open("SPI", path, "panel.spi", error) from error
        try:
            spi.max_speed_hz = hz
            spi.mode = mode
        except OSError as error:
            spi.close()
            raise HardwareError(
                f"{path} refuses {hz} Hz in mode {mode} ({reason(error)}). "
                "Check panel.spi_hz and panel.spi_mode."
            ) from error
        return spi

    def open_output(self, pin: int) -> OutputPin:
        return _SystemPin(pin, lambda gpio: gpio.setup(pin, gpio.OUT, initial=gpio.HIGH))

    def open_input(self, pin: int) -> InputPin:
        return _SystemPin(pin, lambda gpio: gpio.setup(pin, gpio.IN, pull_up_down=gpio.PUD_UP))

    def find_devices(self, pattern: str) -> list[str]:
        return sorted(map(str, Path(pattern).parent.glob(Path(pattern).name)))

    def open_device(self, path: str, *, write_only: bool = False) -> Device:
        return SystemDevice(path, write_only)


class _SystemPin:
    def __init__(self, pin: int, set_up: Callable[[Any], None]) -> None:
        gpio = _library("RPi.GPIO", f"Run `pip install RPi.GPIO` if it is missing. {_GPIO_REMEDY}")
        self._gpio, self._pin = gpio, pin
        try:
            gpio.setwarnings(False)
            gpio.setmode(gpio.BCM)
            set_up(gpio)
        except Exception as error:  # lgpio's errors have no narrower base class.
            raise HardwareError(
                f"cannot use GPIO {pin} ({reason(error)}). Check the config's pins, "
                f"and that no other program holds this one. {_GPIO_REMEDY}"
            ) from error

    def is_high(self) -> bool:
        try:
            return bool(self._gpio.input(self._pin))
        except Exception as error:
            raise OSError(errno.EIO, f"GPIO {self._pin}: {reason(error)}") from error

    def set(self, high: bool) -> None:
        try:
            self._gpio.output(self._pin, self._gpio.HIGH if high else self._gpio.LOW)
        except Exception as error:
            raise OSError(errno.EIO, f"GPIO {self._pin}: {reason(error)}") from error

    def close(self) -> None:
        self._gpio.cleanup(self._pin)


def reason(error: Exception) -> str:
    """The text of a library's exception, trimmed to stand inside one of our messages."""
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".!")


def _library(name: str, remedy: str) -> Any:
    try:
        return importlib.import_module(name)
    # Off a Pi, RPi.GPIO raises RuntimeError. lgpio raises OSError in a read-only folder.
    except (ImportError, RuntimeError, OSError) as error:
        raise HardwareError(f"cannot load {name} ({reason(error)}). {remedy}") from error


def _cannot_open(kind: str, path: str, key: str, error: OSError) -> HardwareError:
    name = kind.lower()
    if isinstance(error, FileNotFoundError):
        problem = (
            f"there is no {kind} bus at {path}. On a Raspberry Pi, turn {kind} on with "
            f"`sudo raspi-config nonint do_{name} 0` and reboot, or correct {key}."
        )
    elif isinstance(error, PermissionError):
        problem = (
            f"this user may not open the {kind} bus at {path}. "
            f"Run `sudo usermod -aG {name} $USER` and log in again."
        )
    else:
        problem = f"cannot open the {kind} bus at {path} ({reason(error)}). Check {key}."
    return HardwareError(f"{problem} To take a picture without hardware, add --sim.")
