"""From the [panel] settings to a driver on its buses."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from firmware_py.hardware.buses import Buses
from firmware_py.hardware.interfaces import Panel
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.panels.st7789 import ST7789
from firmware_py.size import Size


@contextmanager
def open_panel(settings: PanelSettings, size: Size, buses: Buses) -> Iterator[Panel]:
    aperture = Aperture.of(size, settings)
    with ExitStack() as opened:
        spi = buses.open_spi(*settings.spi_address, hz=settings.spi_hz, mode=settings.spi_mode)
        opened.callback(spi.close)
        dc = opened.enter_context(closing(buses.open_output(settings.dc_pin)))
        reset = None
        if settings.reset_pin != "none":
            reset = opened.enter_context(closing(buses.open_output(settings.reset_pin)))
        yield opened.enter_context(closing(ST7789(spi, dc, reset, buses.clock, settings, aperture)))
