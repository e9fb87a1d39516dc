"""Opening the sensor driver that the [sensor] settings name."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import Buses, InputPin
from firmware_py.hardware.interfaces import Clock, Sensor
from firmware_py.hardware.sensors.ads1115 import Ads1115Sensor
from firmware_py.hardware.sensors.as7341 import As7341Sensor
from firmware_py.hardware.sensors.driver import Driver
from firmware_py.hardware.sensors.group import SensorGroup, report_loss
from firmware_py.hardware.sensors.multiplexer import Multiplexer, Port
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.hardware.sensors.taos import TaosSensor
from firmware_py.hardware.sensors.tsl2591 import Tsl2591Sensor

DRIVERS: dict[str, type[Driver]] = {
    "tsl2571": TaosSensor,
    "tcs34725": TaosSensor,
    "as7341": As7341Sensor,
    "tsl2591": Tsl2591Sensor,
    "ads1115": Ads1115Sensor,
}

logger = logging.getLogger(__name__)


@contextmanager
def open_sensor(
    settings: SensorSettings, buses: Buses, *, strict: bool = False
) -> Iterator[Sensor]:
    """Start the sensor, or the group behind a multiplexer, and close it afterwards.

    Unless `strict`, a missing INT pin, or one sensor of several, is only logged.
    """
    with ExitStack() as held:
        i2c = held.enter_context(closing(buses.open_i2c(settings.bus)))
        sensor: Sensor
        if settings.ports:
            multiplexer = held.enter_context(closing(Multiplexer(i2c, settings)))
            sensor = _find_group(multiplexer, settings, buses.clock, strict)
        else:
            if pin := _open_int_pin(settings, buses, strict):
                held.callback(pin.close)
            sensor = DRIVERS[settings.chip](i2c, buses.clock, settings, pin)
        yield held.enter_context(closing(sensor))


def _find_group(
    multiplexer: Multiplexer, settings: SensorSettings, clock: Clock, strict: bool
) -> SensorGroup:
    members: list[Driver | None] = []
    errors = []
    for port in settings.ports:
        try:
            members.append(DRIVERS[settings.chip](Port(multiplexer, port), clock, settings))
        except HardwareError as error:
            errors.append(error)
            members.append(None)
    if errors and (strict or not any(members)):
        raise errors[0]
    for failure in errors:
        report_loss(failure)
    return SensorGroup(members, settings.channels, clock, strict)


def _open_int_pin(settings: SensorSettings, buses: Buses, strict: bool) -> InputPin | None:
    try:
        return None if settings.int_pin == "none" else buses.open_input(settings.int_pin)
    except HardwareError as error:
        if strict:
            raise
        logger.warning("sensor.int_pin is not used, so the bus is polled: %s", error)
        return None
