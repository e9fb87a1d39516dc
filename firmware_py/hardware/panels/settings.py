"""The [panel] table of the config."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.hardware.keys import Auto, Pin

ST7789_COLUMNS = 240
ST7789_ROWS = 320

# Enough for a TFT that has not been measured.
_USUAL_SETTLE_MS = 80


class PanelSettings(Struct, frozen=True, forbid_unknown_fields=True):
    driver: Literal["st7789"] = "st7789"
    width: Annotated[int, Meta(ge=8, le=8192)] = 240
    height: Annotated[int, Meta(ge=8, le=8192)] = 320
    spi: Annotated[str, Meta(pattern=r"^[0-9]{1,2}\.[0-9]{1,2}\Z")] = "0.0"
    """The bus and the device on it."""
    spi_hz: Annotated[int, Meta(ge=100_000, le=125_000_000)] = 32_000_000
    spi_mode: Literal[0, 3] = 0
    """Modules without a chip-select pin are said to need 3."""
    dc_pin: Pin = 25
    reset_pin: Pin | Literal["none"] = 27
    invert: Auto | bool = "auto"
    """IPS modules need inversion on to show white as white."""
    column_offset: Annotated[int, Meta(ge=0, le=8192)] = 0
    row_offset: Annotated[int, Meta(ge=0, le=8192)] = 0
    """Where glass that is smaller than the controller's RAM begins."""
    settle_ms: Auto | Annotated[float, Meta(ge=0, le=10_000)] = "auto"

    def __post_init__(self) -> None:
        if self.dc_pin == self.reset_pin:
            raise ValueError(f"dc_pin and reset_pin are both {self.dc_pin}: each needs its own pin")
        for keys, reach, limit in (
            ("width + column_offset", self.width + self.column_offset, ST7789_COLUMNS),
            ("height + row_offset", self.height + self.row_offset, ST7789_ROWS),
        ):
            if reach > limit:
                raise ValueError(
                    f"{keys} is {reach}, but an ST7789 is at most "
                    f"{ST7789_COLUMNS} pixels wide and {ST7789_ROWS} high"
                )

    @property
    def is_inverted(self) -> bool:
        return self.driver == "st7789" if self.invert == "auto" else self.invert

    @property
    def settle_seconds(self) -> float:
        return (_USUAL_SETTLE_MS if self.settle_ms == "auto" else self.settle_ms) / 1000

    @property
    def geometry(self) -> tuple[object, ...]:
        """Everything that decides which part of the scene a cell sees."""
        return self.width, self.height, self.column_offset, self.row_offset

    @property
    def spi_address(self) -> tuple[int, int]:
        bus, device = self.spi.split(".")
        return int(bus), int(device)
