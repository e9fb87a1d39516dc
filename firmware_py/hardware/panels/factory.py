"""Opening the panel driver that the [panel] settings name."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.interfaces import Panel
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.drm import DrmPanel
from firmware_py.hardware.panels.drm_output import Output, open_output
from firmware_py.hardware.panels.fbdev import FbdevPanel, Framebuffer, open_framebuffer
from firmware_py.hardware.panels.monitors import with_display_pitch, with_display_size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.panels.tft import TftPanel

# Whoever opens an idle card becomes its master, so a measurement must not overlap an opening.
_OPENING = threading.Lock()

logger = logging.getLogger(__name__)


def measure_panel(settings: PanelSettings, buses: Buses) -> PanelSettings:
    """Fill a monitor's own size and pitch into the settings, without changing what it shows."""
    if not settings.is_monitor:
        return settings
    with _OPENING, closing(_open_display(settings, buses)) as display:
        settings = with_display_size(settings, display.pixels, display.path)
        return with_display_pitch(settings, display.pixels, display.millimetres)


@contextmanager
def open_panel(settings: PanelSettings, size: Size, buses: Buses) -> Iterator[Panel]:
    """Start the driver for a picture of `size` cells, and release its buses afterwards."""
    with ExitStack() as opened:
        start = _start_monitor if settings.is_monitor else _start_tft
        yield opened.enter_context(closing(start(settings, size, buses, opened)))


def _open_display(settings: PanelSettings, buses: Buses) -> Output | Framebuffer:
    if settings.driver == "drm":
        return open_output(settings, buses)
    return open_framebuffer(settings, buses)


def _start_monitor(settings: PanelSettings, size: Size, buses: Buses, opened: ExitStack) -> Panel:
    with _OPENING:
        display = _open_display(settings, buses)
    opened.callback(display.close)
    settings = with_display_size(settings, display.pixels, display.path)
    aperture = Aperture.of(size, settings)
    if isinstance(display, Output):
        return DrmPanel(display, buses.clock, settings, aperture)
    return FbdevPanel(display, buses, settings, aperture)


def _start_tft(settings: PanelSettings, size: Size, buses: Buses, opened: ExitStack) -> Panel:
    aperture = Aperture.of(size, settings)
    if settings.pixels == (240, 135):  # It fits the controller, so it cannot be refused.
        logger.warning(
            "a panel sold as 240x135 stands upright in its controller: set width = 135, "
            "height = 240, column_offset = 52, row_offset = 40 and rotation = 90 under [panel]."
        )
    spi = buses.open_spi(*settings.spi_address, hz=settings.spi_hz, mode=settings.spi_mode)
    opened.callback(spi.close)
    dc = opened.enter_context(closing(buses.open_output(settings.dc_pin)))
    reset = None
    if settings.reset_pin != "none":
        reset = opened.enter_context(closing(buses.open_output(settings.reset_pin)))
    te = None
    if settings.te_pin != "none":
        try:
            te = opened.enter_context(closing(buses.open_input(settings.te_pin)))
        except HardwareError as error:
            logger.warning("panel.te_pin is not used: %s", error)
    return TftPanel(spi, dc, reset, buses.clock, settings, aperture, te=te)
