"""A sensor and a panel, opened together."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from firmware_py.hardware.aperture import Aperture
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.interfaces import Clock, Panel, Sensor
from firmware_py.hardware.settings import PanelSettings, SensorSettings
from firmware_py.hardware.st7789 import ST7789
from firmware_py.hardware.taos import TaosSensor
from firmware_py.size import Size


@dataclass(frozen=True)
class Rig:
    clock: Clock
    sensor: Sensor
    panel: Panel
    settle_seconds: float


@contextmanager
def open_rig(
    sensor_settings: SensorSettings, panel_settings: PanelSettings, size: Size, buses: Buses
) -> Iterator[Rig]:
    aperture = Aperture.centred(size, panel_settings.width, panel_settings.height)
    with ExitStack() as opened:
        # The sensor first: on a machine that is no Pi, the missing I2C bus is the thing to say.
        sensor = _open_sensor(sensor_settings, buses, opened)
        panel = _open_panel(panel_settings, aperture, buses, opened)
        yield Rig(buses.clock, sensor, panel, panel_settings.settle_ms / 1000)


def _open_sensor(settings: SensorSettings, buses: Buses, opened: ExitStack) -> Sensor:
    i2c = opened.enter_context(closing(buses.open_i2c(settings.bus)))
    return opened.enter_context(closing(TaosSensor(i2c, buses.clock, settings)))


def _open_panel(
    settings: PanelSettings, aperture: Aperture, buses: Buses, opened: ExitStack
) -> Panel:
    spi = buses.open_spi(*settings.spi_address, hz=settings.spi_hz, mode=settings.spi_mode)
    opened.callback(spi.close)
    dc = opened.enter_context(closing(buses.open_output(settings.dc_pin)))
    reset = None
    if settings.reset_pin != "none":
        reset = opened.enter_context(closing(buses.open_output(settings.reset_pin)))
    return opened.enter_context(closing(ST7789(spi, dc, reset, buses.clock, settings, aperture)))
