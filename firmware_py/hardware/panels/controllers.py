"""The facts about each supported TFT controller: its start-up, pixels and refresh rates."""

from typing import Literal, NamedTuple

from firmware_py.hardware.panels.settings import RAM_SIZES

OSCILLATOR_ERROR = 0.05
"""The share by which a controller's refresh may be off. Unconfirmed: sources say a few per cent."""


class RefreshRate(NamedTuple):
    """One setting of the refresh."""

    parameters: bytes
    period: float
    """Nominal, in seconds."""


class Controller(NamedTuple):
    """One model of controller. docs/hardware.md says which of its facts are unconfirmed."""

    tuning: tuple[tuple[int, bytes], ...]
    """The commands that it needs beyond those that all share."""
    is_mirrored: bool
    """Whether modules have the glass's columns, and red and blue, in reverse order to the RAM."""
    lighting_up_seconds: float
    porch_lines: int
    """The lines of each refresh that show nothing. TE rises as they begin."""
    rate_command: int
    rates: list[RefreshRate]
    """The quickest first."""
    pixel_formats: dict[int, bytes]
    """COLMOD's parameter, by the bits of a pixel."""
    waking_seconds: float = 0.010
    is_tuned_awake: bool = False

    def rate_nearest(self, hz: float | Literal["auto"]) -> RefreshRate:
        """The setting nearest to `hz`, or the quickest."""
        if hz == "auto":
            return self.rates[0]
        return min(self.rates, key=lambda rate: abs(1 / rate.period - hz))


_ST7789_PORCHES, _ILI9341_PORCHES = 24, 4
# Front and back. Linux's 44 and 45 lines slow the refresh, but give a row no more time to charge.
_ST7735R_PORCHES = 6, 3

CONTROLLERS = {
    "st7789": Controller(
        tuning=(),
        is_mirrored=False,
        lighting_up_seconds=0.010,
        porch_lines=_ST7789_PORCHES,
        rate_command=0xC6,
        rates=[
            RefreshRate(
                bytes([code]),
                (RAM_SIZES["st7789"].height + _ST7789_PORCHES) * (250 + 16 * code) / 1e7,
            )
            for code in range(0x20)
        ],
        pixel_formats={12: b"\x53", 16: b"\x55"},
    ),
    "ili9341": Controller(
        tuning=(
            (0xC0, b"\x26"),  # Power control 1: the grey scale's reference voltage.
            (0xC1, b"\x11"),  # Power control 2: the step-up factor.
            (0xC5, b"\x35\x3e"),  # VCOM high and low.
            (0xC7, b"\xbe"),  # VCOM offset.
        ),
        is_mirrored=True,
        lighting_up_seconds=0.020,
        porch_lines=_ILI9341_PORCHES,
        rate_command=0xB1,
        rates=[
            RefreshRate(
                bytes([halved, clocks]),
                (RAM_SIZES["ili9341"].height + _ILI9341_PORCHES) * (clocks << halved) / 615e3,
            )
            for halved in (0, 1)
            for clocks in range(0x10, 0x20)
        ],
        pixel_formats={16: b"\x55"},
    ),
    # Linux turns its picture by 180 degrees. We do not, so that a write follows the scan.
    "st7735r": Controller(
        tuning=(
            (0xB4, b"\x07"),  # The drive's inversion.
            (0xC0, b"\xa2\x02\x84"),  # Power control 1 to 3: the supplies and the amplifiers.
            (0xC1, b"\xc5"),
            (0xC2, b"\x0a\x00"),
            (0xC5, b"\x0e"),  # VCOM.
            (0xE0, bytes.fromhex("021c07123732292d29252b3900010310")),  # The two grey curves.
            (0xE1, bytes.fromhex("031d07062e2c292d2e2e373f00000210")),
        ),
        is_mirrored=False,
        lighting_up_seconds=0.100,
        porch_lines=sum(_ST7735R_PORCHES),
        rate_command=0xB1,
        rates=[
            RefreshRate(
                bytes([code, *_ST7735R_PORCHES]),
                (RAM_SIZES["st7735r"].height + sum(_ST7735R_PORCHES)) * (40 + 2 * code) / 625e3,
            )
            for code in range(0x10)
        ],
        pixel_formats={12: b"\x03", 16: b"\x05"},
        waking_seconds=0.500,
        is_tuned_awake=True,
    ),
}
