"""From the [sensor] settings to a driver on its buses."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from firmware_py.hardware.buses import Buses
from firmware_py.hardware.interfaces import Sensor
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.hardware.sensors.taos import TaosSensor


@contextmanager
def open_sensor(settings: SensorSettings, buses: Buses) -> Iterator[Sensor]:
    with (
        closing(buses.open_i2c(settings.bus)) as i2c,
        closing(TaosSensor(i2c, buses.clock, settings)) as sensor,
    ):
        yield sensor
