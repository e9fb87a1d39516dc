"""The [sensor] table of the config."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.hardware.config_types import Auto, Pin
from firmware_py.hardware.sensors.chips import CHANNEL_ALIASES, CHIPS

# It goes into file names, and a dot parts it from a channel.
_NAME = re.compile(r"[^\W_][\w-]{0,31}")


class SensorSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """Which sensors there are, how they are wired, and any fixed exposure."""

    chip: str = "tsl2571"
    bus: Annotated[int, Meta(ge=0, le=255)] = 1
    address: Auto | Annotated[int, Meta(ge=0x08, le=0x77)] = "auto"
    gain: Auto | int | float = "auto"
    integration_ms: Auto | Annotated[float, Meta(ge=1, le=700)] = "auto"
    id: Auto | Annotated[int, Meta(ge=0, le=0xFF)] = "auto"
    """The ID to accept in place of the chip's usual ones."""
    input: Annotated[int, Meta(ge=0, le=3)] = 0
    """The pin of an ADS1115 that the amplifier is on."""
    int_pin: Pin | Literal["none"] = "none"
    ports: tuple[Annotated[int, Meta(ge=0, le=7)], ...] = ()
    """The ports of a TCA9548A that have a sensor. Empty if there is no multiplexer."""
    names: tuple[str, ...] = ()
    mux_address: Annotated[int, Meta(ge=0x70, le=0x77)] = 0x70
    width_mm: Auto | Annotated[float, Meta(ge=0, le=50)] = "auto"
    """Of the light-sensitive area. Auto is the chip's usual one, and 0 leaves the blur as it is."""
    distance_mm: Auto | Annotated[float, Meta(ge=1, le=10_000)] = "auto"
    """From the glass. Auto is unknown, except in the simulator."""

    def __post_init__(self) -> None:
        if not (chip := CHIPS.get(self.chip)):
            raise ValueError(f"chip must be one of {', '.join(CHIPS)}, not {self.chip[:40]!r}")
        if self.gain != "auto" and self.gain not in chip.gains:
            gains = ", ".join(map(str, chip.gains))
            raise ValueError(
                f'the {chip.name} has no gain {self.gain}: use "auto" or one of {gains}'
            )
        if not chip.ids and self.id != "auto":
            raise ValueError(f"the {chip.name} has no ID: drop id")
        if not chip.integrates and self.int_pin != "none":
            raise ValueError(f"the {chip.name} is read without an INT line: drop int_pin")
        if chip.integrates and self.input:
            raise ValueError(f"the {chip.name} has no inputs: drop input")
        if len(set(self.ports)) < len(self.ports):
            raise ValueError("ports has a port twice, and each takes one sensor")
        if self.ports and self.int_pin != "none":
            raise ValueError("a multiplexer does not switch INT lines: with ports, drop int_pin")
        if self.ports and self.mux_address == self.i2c_address:
            raise ValueError("address is the sensors' own, so it must differ from mux_address")
        if self.names:
            self._check_names()

    @property
    def i2c_address(self) -> int:
        return CHIPS[self.chip].address if self.address == "auto" else self.address

    @property
    def active_width_mm(self) -> float:
        """The width of the light-sensitive area, or 0 if it is unknown."""
        return CHIPS[self.chip].width_mm if self.width_mm == "auto" else self.width_mm

    @property
    def active_height_mm(self) -> float:
        """Its height. A stated width stands for a square."""
        return (self.width_mm == "auto" and CHIPS[self.chip].height_mm) or self.active_width_mm

    @property
    def sensor_names(self) -> tuple[str, ...]:
        """The name of the sensor on each port. Empty without a multiplexer."""
        return self.names or tuple(f"port{port}" for port in self.ports)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channel names of all sensors, one sensor after another."""
        own = CHIPS[self.chip].channels
        return tuple(f"{name}.{each}" for name in self.sensor_names for each in own) or own

    def _check_names(self) -> None:
        if len(self.names) != len(self.ports):
            raise ValueError(
                f"there are {len(self.names)} names for {len(self.ports)} ports: give one for each"
            )
        taken = {*CHIPS[self.chip].channels, *CHANNEL_ALIASES}
        for name, port in zip(self.names, self.ports, strict=True):
            if not _NAME.fullmatch(name):
                raise ValueError(
                    f"the name {name[:40]!r} goes into file names: use up to 32 letters, digits, "
                    "- and _, with a letter or digit first"
                )
            others = {f"{word}{n}" for n in self.ports if n != port for word in ("", "port")}
            if name.casefold() in taken | others:
                raise ValueError(f"the name {name!r} already means a channel or another sensor")
            taken.add(name.casefold())
