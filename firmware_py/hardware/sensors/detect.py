"""Finding which of the known chips may be on an I2C bus.

Asking for an ID writes a register's number, which a port expander would put out on its pins. So
only the address that the config names is asked. The others are only read.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import NamedTuple, TypeVar

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import I2C, Buses
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.multiplexer import Multiplexer, Port
from firmware_py.hardware.sensors.settings import SensorSettings

# A noisy bus seldom loses so many transfers in a row.
_ATTEMPTS = 3
# By the chip's usual address. A TAOS chip answers to both, and an AS7341 or a TSL2591 to its own.
_ID_COMMANDS = {0x39: 0x92, 0x29: 0xB2}
_ID_BITS = {"as7341": 0xFC}
# An ADS1115 has no ID, but nothing here changes these thresholds from their values at power-up.
_THRESHOLDS = {2: [0x80, 0x00], 3: [0x7F, 0xFF]}
_ADS1115_ADDRESSES = range(0x48, 0x4C)

_Answer = TypeVar("_Answer")


class Found(NamedTuple):
    """A chip, by its name in the config."""

    chip: str
    address: int
    is_identified: bool = True
    """If not, it is only known that something answers at an address which this chip can have."""

    @property
    def config(self) -> str:
        """The lines that choose it."""
        lines = ["[sensor]", f'chip = "{self.chip}"']
        if self.address != CHIPS[self.chip].address:
            lines.append(f"address = 0x{self.address:02X}")
        return "\n".join(lines)

    @property
    def advice(self) -> str:
        """What is known of it, and its lines."""
        name, place = CHIPS[self.chip].name, f"0x{self.address:02X}"
        if self.is_identified:
            return f"Found the {name} at {place}. For it, the config needs:\n{self.config}"
        return f"A chip answers at {place}. If it is the {name}, the config needs:\n{self.config}"


def find_chips(settings: SensorSettings, buses: Buses) -> list[Found]:
    """Those on the bus, or behind the multiplexer's listed ports. Raises if no bus opens."""
    with closing(buses.open_i2c(settings.bus)) as i2c:
        if settings.ports:
            with suppress(HardwareError), closing(Multiplexer(i2c, settings)) as multiplexer:
                found = (_probe(Port(multiplexer, number), settings) for number in settings.ports)
                return list(dict.fromkeys(each for own in found for each in own))
        return _probe(i2c, settings)


def advise(settings: SensorSettings, found: list[Found]) -> str:
    """What to put in the config for these chips. Empty if it names one of them already."""
    if Found(settings.chip, settings.i2c_address) in found:
        return ""
    if not found:
        names = ", ".join(chip.name for chip in CHIPS.values())
        return f"None of the known chips ({names}) was found on I2C bus {settings.bus}."
    return "\n".join(each.advice for each in found)


def _probe(i2c: I2C, settings: SensorSettings) -> list[Found]:
    named = settings.i2c_address
    found = [Found(chip, named) for chip in _identify(i2c, settings)]
    for name, chip in CHIPS.items():
        for address in (chip.address,) if chip.ids else _ADS1115_ADDRESSES:
            if address != named and _answer(partial(i2c.read_byte, address)) is not None:
                found.append(Found(name, address, is_identified=False))
    return found


def _identify(i2c: I2C, settings: SensorSettings) -> list[str]:
    """The chips that the one at the config's address can be, by what its driver would ask."""

    def read(command: int, length: int) -> list[int]:
        ask = partial(i2c.read_i2c_block_data, settings.i2c_address, command, length)
        return list(_answer(ask) or ())

    if not CHIPS[settings.chip].ids:
        is_there = all(read(register, 2) == value for register, value in _THRESHOLDS.items())
        return [settings.chip] if is_there else []
    ids = {name: chip.ids for name, chip in CHIPS.items()}
    if settings.id != "auto":
        ids[settings.chip] = (settings.id,)
    answer = read(_ID_COMMANDS[CHIPS[settings.chip].address], 1)
    return [name for name in ids if answer and answer[0] & _ID_BITS.get(name, 0xFF) in ids[name]]


def _answer(transfer: Callable[[], _Answer]) -> _Answer | None:
    for _ in range(_ATTEMPTS):
        with suppress(OSError):
            return transfer()
    return None
