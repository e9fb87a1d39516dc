"""A sensor and a panel, opened together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from firmware_py.base.size import Size
from firmware_py.hardware.buses import Buses
from firmware_py.hardware.interfaces import Clock, Panel, Sensor
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.factory import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.panels.tft import TftPanel
from firmware_py.hardware.sensors.factory import open_sensor
from firmware_py.hardware.sensors.settings import SensorSettings


@dataclass(frozen=True)
class Rig:
    """The open sensor and panel, their clock, and the wait for the liquid crystal after a frame."""

    clock: Clock
    sensor: Sensor
    panel: Panel
    settle_seconds: float
    opened_at: float = 0.0
    """When opening the parts began, which is when a user began to wait."""

    def find_zero(self, size: Size) -> None:
        """Let the sensor learn what darkness reads, behind a panel of `size` cells."""
        # A quicker clock has yet to be checked, which takes a sensor that knows its zero.
        panel = self.panel
        send = panel.show_at_rated_clock if isinstance(panel, TftPanel) else panel.show

        def show(is_open: bool) -> None:
            update = send(panel.encode(np.full(size.shape, is_open)))
            self.clock.sleep(update.done + self.settle_seconds / 2 - self.clock.now())

        self.sensor.find_zero(show)


@contextmanager
def open_rig(
    sensor_settings: SensorSettings, panel_settings: PanelSettings, size: Size, buses: Buses
) -> Iterator[Rig]:
    """Open the sensor and the panel for a picture of `size` cells, and close both afterwards."""
    if not panel_settings.is_monitor:  # A monitor has to be asked for its size.
        Aperture.of(size, panel_settings)  # What cannot fit is refused before any bus opens.
    began = buses.clock.now()
    # The sensor first: on a machine that is no Pi, the missing I2C bus is the thing to say.
    with (
        buses.clock.running(),
        open_sensor(sensor_settings, buses) as sensor,
        open_panel(panel_settings, size, buses) as panel,
    ):
        rig = Rig(buses.clock, sensor, panel, panel_settings.settle_seconds, began)
        rig.find_zero(size)
        yield rig
