"""The [panel] table of the config."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.hardware.config_types import Auto, Pin
from firmware_py.hardware.panels.framing import WHOLE_PANEL, Region, Rotation

RAM_SIZES = {"st7789": Size(240, 320), "ili9341": Size(240, 320), "st7735r": Size(132, 162)}
"""The pixels that each controller can hold."""
_USUAL_GLASS = RAM_SIZES | {"st7735r": Size(128, 160)}
_FULL_HD = Size(1920, 1080)

# The wait without a calibration. Longer slows every frame, and shorter lets a pattern leak into the
# next reading. A panel that rises in 35 ms needs 78, as `slopecam calibrate` finds.
_USUAL_SETTLE_MS = 80
_USUAL_GAMMA = 2.2

Gamma = Annotated[float, Meta(ge=0.2, le=5)]
ColourOrder = Literal["rgb", "bgr"]
_Side = Annotated[int, Meta(ge=SMALLEST_SIDE, le=8192)]
_Offset = Annotated[int, Meta(ge=0, le=8192)]


class PanelSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """Which panel there is, how it is wired, and how the picture is framed on it."""

    driver: Literal["st7789", "ili9341", "st7735r", "drm", "fbdev"] = "st7789"
    width: Auto | _Side = "auto"
    height: Auto | _Side = "auto"
    pitch_mm: Auto | Annotated[float, Meta(ge=0.001, le=10)] = "auto"
    """From one pixel to the next. Auto is what a monitor says, and unknown for a real SPI panel."""
    device: Annotated[str, Meta(pattern=r"^(auto|/[^\x00]+)\Z")] = "auto"
    """A monitor's card or framebuffer."""
    spi: Annotated[str, Meta(pattern=r"^[0-9]{1,2}\.[0-9]{1,2}\Z")] = "0.0"
    """The bus and the device on it."""
    spi_hz: Annotated[int, Meta(ge=100_000, le=125_000_000)] = 32_000_000
    spi_mode: Literal[0, 3] = 0
    """Modules without a chip-select pin are said to need 3."""
    dc_pin: Pin = 25
    reset_pin: Pin | Literal["none"] = 27
    te_pin: Pin | Literal["none"] = "none"
    """The controller's tearing-effect output, which tells the phase of its refresh."""
    refresh_hz: Auto | Annotated[float, Meta(ge=30, le=120)] = "auto"
    """An SPI panel's. Auto is the highest, or with `te_pin` the highest that does not tear."""
    pixel_bits: Auto | Literal[12, 16] = "auto"
    """On SPI. Auto is 12 on an ST7789, which is quicker, and else 16."""
    invert: Auto | bool = "auto"
    """IPS modules need inversion on to show white as white."""
    gamma: Auto | Gamma = "auto"
    """The grey curve: the transmittance is the pixel's value, as a share, to this power."""
    subpixels: ColourOrder = "rgb"
    """The filters that a pixel's red, green and blue values reach."""
    column_offset: _Offset = 0
    row_offset: _Offset = 0
    """Where the glass begins in the controller's RAM, or in the monitor's frame."""
    rotation: Rotation = 0
    hflip: bool = False
    vflip: bool = False
    roi: str = WHOLE_PANEL
    frame_ms: Auto | Annotated[float, Meta(ge=5, le=10_000)] = "auto"
    """The frame period of a stream."""
    settle_ms: Auto | Annotated[float, Meta(ge=0, le=10_000)] = "auto"

    def __post_init__(self) -> None:
        Region.parse(self.roi)
        if self.is_monitor:
            return
        if self.pixel_bits == 12 and self.driver == "ili9341":
            raise ValueError('an ILI9341 has no 12-bit pixels: set pixel_bits to 16 or "auto"')
        for keys, reach, limit in (
            ("width + column_offset", self.pixels.width + self.column_offset, self.ram.width),
            ("height + row_offset", self.pixels.height + self.row_offset, self.ram.height),
        ):
            if reach > limit:
                raise ValueError(
                    f"{keys} is {reach}, but an {self.driver.upper()} is at most "
                    f"{self.ram.width} pixels wide and {self.ram.height} high{self._turning_hint()}"
                )

    def _turning_hint(self) -> str:
        """Advice for glass that is described lying on its side, as it is sold."""
        height = self.pixels.width
        width = self.ram.width if self.height == "auto" else self.height
        if not width < height <= self.ram.height or width > self.ram.width:
            return ""
        keys = f"width = {width}, height = {height}"
        columns, rows = self.row_offset, self.column_offset
        # The offsets may have been given for the upright panel already.
        if width + columns > self.ram.width or height + rows > self.ram.height:
            columns, rows = rows, columns
        if columns or rows:
            keys += f", column_offset = {columns}, row_offset = {rows}"
        return f". Describe the panel upright, and turn the picture: {keys} and rotation = 90"

    @property
    def is_monitor(self) -> bool:
        return self.driver in ("drm", "fbdev")

    @property
    def ram(self) -> Size:
        """The pixels that an SPI panel's controller can hold."""
        return RAM_SIZES[self.driver]

    @property
    def pixels(self) -> Size:
        """The size of the glass. A monitor counts as full HD until `measure_panel` has asked it."""
        width, height = self.glass_of(_FULL_HD) if self.is_monitor else _USUAL_GLASS[self.driver]
        return Size(
            width if self.width == "auto" else self.width,
            height if self.height == "auto" else self.height,
        )

    def glass_of(self, frame: Size) -> Size:
        """What the offsets leave of a monitor's frame."""
        return Size(
            max(frame.width - self.column_offset, 1), max(frame.height - self.row_offset, 1)
        )

    @property
    def scan_lines(self) -> float:
        """About how many lines' time a refresh takes, with its blanking."""
        return 1.04 * (self.pixels.height + self.row_offset if self.is_monitor else self.ram.height)

    @property
    def is_inverted(self) -> bool:
        return self.driver == "st7789" if self.invert == "auto" else self.invert

    @property
    def spi_pixel_bits(self) -> int:
        usual = 12 if self.driver == "st7789" else 16
        return usual if self.pixel_bits == "auto" else self.pixel_bits

    @property
    def grey_exponent(self) -> float:
        return _USUAL_GAMMA if self.gamma == "auto" else self.gamma

    @property
    def grey_bits(self) -> int:
        """Any framebuffer gets the greys of 16 bits, so the settings alone tell what was shown."""
        return {"drm": 8, "fbdev": 5}.get(self.driver, self.spi_pixel_bits // 3)

    @property
    def settle_seconds(self) -> float:
        return (_USUAL_SETTLE_MS if self.settle_ms == "auto" else self.settle_ms) / 1000

    @property
    def geometry(self) -> tuple[object, ...]:
        """The glass's size and offsets, which identify it whatever the framing."""
        return *self.pixels, self.column_offset, self.row_offset

    @property
    def pins(self) -> dict[str, int]:
        """The GPIO pins that the driver takes, by their keys."""
        named = {"dc_pin": self.dc_pin, "reset_pin": self.reset_pin, "te_pin": self.te_pin}
        wired = {key: pin for key, pin in named.items() if isinstance(pin, int)}
        return {} if self.is_monitor else wired

    @property
    def output_pins(self) -> list[int]:
        """Those of them that the Pi drives."""
        return [pin for key, pin in self.pins.items() if key != "te_pin"]

    @property
    def spi_address(self) -> tuple[int, int]:
        """The SPI bus and the device on it."""
        bus, device = self.spi.split(".")
        return int(bus), int(device)
