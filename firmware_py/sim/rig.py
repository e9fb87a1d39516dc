"""A whole simulated camera, behind the buses that the real drivers open."""

import errno
import fnmatch

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.files.photos import Picture
from firmware_py.hardware.buses import I2C, SPI, InputPin, OutputPin
from firmware_py.hardware.devices import Device
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.buses import SimulatedInput, SimulatedOutput, SimulatedSPI
from firmware_py.sim.clocks import HostClock
from firmware_py.sim.lamp import Lamp
from firmware_py.sim.optics import LightPath
from firmware_py.sim.panels.device import os_error
from firmware_py.sim.panels.wiring import PanelWiring
from firmware_py.sim.projection import Rectangle
from firmware_py.sim.scene import Scene
from firmware_py.sim.sensors.chip import Quirks
from firmware_py.sim.sensors.models import MODELS
from firmware_py.sim.sensors.wiring import SensorWiring
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.spectra import under_lamp
from firmware_py.sim.views import Views


class SimulatedRig:
    """The `Buses` of a simulated camera, with the parts and wiring that the settings describe."""

    def __init__(
        self,
        scene: Scene,
        size: Size,
        sim_settings: SimSettings,
        sensor_settings: SensorSettings,
        panel_settings: PanelSettings,
        *,
        quirks: Quirks | None = None,
        filled: Rectangle | None = None,
    ) -> None:
        """`filled` is the part of the glass that the scene fills, if not the whole picture's."""
        rng = np.random.default_rng(sim_settings.seed)
        lamp_rng, panel_rng, sensor_rng, host_rng = rng.spawn(4)
        self._size = size
        self.clock = HostClock.of(sim_settings, host_rng)

        response = MODELS[sensor_settings.chip].response
        if CHIPS[sensor_settings.chip].wavelengths:
            response = under_lamp(response, sim_settings.lamp)
        self._views = views = Views(
            scene, size, sim_settings, sensor_settings, panel_settings, filled
        )
        aperture = Aperture.of(size, panel_settings)
        self.optics = LightPath(views, response, aperture, sim_settings, self.clock.now())
        self.lamp = Lamp(sim_settings, self.clock.now(), lamp_rng)
        self._wiring = PanelWiring(panel_settings, sim_settings, self.clock, self.optics, panel_rng)
        self.panel, self.devices = self._wiring.panel, self._wiring.devices
        self.sensors = SensorWiring(
            sensor_settings, sim_settings, quirks, self._lux, self.clock, sensor_rng
        )
        self.sensor, self.i2c = self.sensors.chips[0], self.sensors.i2c

    def truth(self, channel: int = 0) -> Picture:
        """The ideal picture, (height, width): a channel's light, with no blur or fall-off."""
        light = self.optics.ideal_light(self.clock.true.now())[channel]
        return light.reshape(self._size.shape).astype(np.float32)

    def true_colours(self) -> Picture:
        """The same as (height, width, 3) of linear sRGB. The sensor must not be a spectral one."""
        return self._views.ideal(0)[0, ..., :3].astype(np.float32)

    def open_i2c(self, bus: int) -> I2C:
        return self.i2c

    def open_spi(self, bus: int, device: int, *, hz: int, mode: int) -> SPI:
        return SimulatedSPI(self.clock, hz, mode, self._wiring.receive)

    def open_output(self, pin: int) -> OutputPin:
        output = SimulatedOutput(self._wiring.pins.get(pin))
        output.set(True)
        return output

    def open_input(self, pin: int) -> InputPin:
        return SimulatedInput(self.clock, (self.sensors.levels | self._wiring.levels).get(pin))

    def find_devices(self, pattern: str) -> list[str]:
        return sorted(fnmatch.filter(self.devices, pattern))

    def open_device(self, path: str, *, write_only: bool = False) -> Device:
        if path not in self.devices:
            raise os_error(errno.ENOENT)
        return self.devices[path].open()

    def _lux(self, times: Doubles) -> Doubles:
        return self.optics.passed(times) * self.lamp.lux(times)
