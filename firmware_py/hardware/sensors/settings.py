"""The [sensor] table of the config."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.hardware.keys import Auto
from firmware_py.hardware.sensors.chips import CHIPS


class SensorSettings(Struct, frozen=True, forbid_unknown_fields=True):
    chip: Literal["tsl2571"] = "tsl2571"
    bus: Annotated[int, Meta(ge=0, le=255)] = 1
    address: Annotated[int, Meta(ge=0x08, le=0x77)] = 0x39
    gain: Auto | int = "auto"
    integration_ms: Auto | Annotated[float, Meta(ge=1, le=700)] = "auto"
    id: Auto | Annotated[int, Meta(ge=0, le=0xFF)] = "auto"
    """The ID to accept in place of the chip's usual ones."""

    def __post_init__(self) -> None:
        chip = CHIPS[self.chip]
        if self.gain != "auto" and self.gain not in chip.gains:
            gains = ", ".join(map(str, chip.gains))
            raise ValueError(f'a {chip.name} has no gain {self.gain}: use "auto" or one of {gains}')

    @property
    def channels(self) -> tuple[str, ...]:
        return CHIPS[self.chip].channels
