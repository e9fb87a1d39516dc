"""Finding which of the known chips are on an I2C bus, without changing any of their registers."""

from contextlib import closing, suppress
from typing import NamedTuple

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import I2C, Buses
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.multiplexer import Multiplexer, Port
from firmware_py.hardware.sensors.settings import SensorSettings

# A noisy bus seldom loses so many transfers in a row.
_ATTEMPTS = 3
_CONVERTERS = range(0x48, 0x4C)
# By address. The first asks an AS7341 for its ID, and a TAOS chip too. A TSL2591 needs the second.
_ID_COMMANDS = {0x39: 0x92, 0x29: 0xB2}
_AS7341_ID, _AS7341_ID_BITS = 0x24, 0xFC
# An ADS1115 has no ID, but nothing here changes these thresholds from their values at power-up.
_THRESHOLDS = {2: b"\x80\x00", 3: b"\x7f\xff"}


class Found(NamedTuple):
    """A chip, by its name in the config."""

    chip: str
    address: int

    @property
    def config(self) -> str:
        """The lines that choose it."""
        lines = ["[sensor]", f'chip = "{self.chip}"']
        if self.address != CHIPS[self.chip].address:
            lines.append(f"address = 0x{self.address:02X}")
        return "\n".join(lines)


def find_chips(settings: SensorSettings, buses: Buses) -> list[Found]:
    """Those on the bus, or behind the multiplexer's listed ports. Raises if no bus opens."""
    with closing(buses.open_i2c(settings.bus)) as i2c:
        if settings.ports:
            with suppress(HardwareError), closing(Multiplexer(i2c, settings)) as multiplexer:
                ports = (Port(multiplexer, number) for number in settings.ports)
                return list(dict.fromkeys(each for port in ports for each in _probe(port)))
        return _probe(i2c)


def advise(settings: SensorSettings, found: list[Found]) -> str:
    """What to put in the config for these chips. Empty if it names one of them already."""
    if Found(settings.chip, settings.i2c_address) in found:
        return ""
    if not found:
        names = ", ".join(chip.name for chip in CHIPS.values())
        return f"None of the known chips ({names}) was found on I2C bus {settings.bus}."
    return "\n".join(
        f"Found the {CHIPS[each.chip].name} at 0x{each.address:02X}. For it, the config needs:\n"
        + each.config
        for each in found
    )


def _probe(i2c: I2C) -> list[Found]:
    found = []
    for address, command in _ID_COMMANDS.items():
        if answer := _read(i2c, address, command, 1):
            found += [Found(name, address) for name in CHIPS if _has_id(name, answer[0])]
    for address in _CONVERTERS:
        if all(_read(i2c, address, key, 2) == value for key, value in _THRESHOLDS.items()):
            found.append(Found("ads1115", address))
    return found


def _has_id(chip: str, answer: int) -> bool:
    if chip == "as7341":
        return answer & _AS7341_ID_BITS == _AS7341_ID
    return answer in CHIPS[chip].ids


def _read(i2c: I2C, address: int, command: int, length: int) -> bytes:
    """Empty if nothing answers."""
    for _ in range(_ATTEMPTS):
        with suppress(OSError):
            return bytes(i2c.read_i2c_block_data(address, command, length))
    return b""
