"""A whole simulated camera, behind the buses that the real drivers open."""

import numpy as np

from firmware_py.hardware.aperture import Aperture
from firmware_py.hardware.buses import I2C, SPI, OutputPin, SystemClock
from firmware_py.hardware.chips import CHIPS
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.settings import PanelSettings, SensorSettings
from firmware_py.images import Picture
from firmware_py.sim.lamp import Lamp
from firmware_py.sim.optics import Floats, Optics
from firmware_py.sim.scene import Scene, scene_cells
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.st7789 import SimulatedST7789
from firmware_py.sim.taos import PHOTODIODES, Quirks, SimulatedTaos
from firmware_py.sim.wires import SimulatedI2C, SimulatedPin, SimulatedSPI, VirtualClock
from firmware_py.size import Size


class Bench:
    """The parts that the settings describe, wired as they say."""

    def __init__(
        self,
        scene: Scene,
        size: Size,
        sim_settings: SimSettings,
        sensor_settings: SensorSettings,
        panel_settings: PanelSettings,
        *,
        quirks: Quirks | None = None,
    ) -> None:
        aperture = Aperture.centred(size, panel_settings.width, panel_settings.height)
        chip = CHIPS[sensor_settings.chip]
        chip_id = chip.ids[0] if sensor_settings.id == "auto" else sensor_settings.id
        lamp_rng, panel_rng, sensor_rng = np.random.default_rng(sim_settings.seed).spawn(3)
        self._size = size
        self._diodes = PHOTODIODES[sensor_settings.chip]

        self.clock: Clock = SystemClock() if sim_settings.real_time else VirtualClock()
        self.optics = Optics(
            scene_cells(scene, size), self._diodes.response, aperture, sim_settings
        )
        self.lamp = Lamp(sim_settings, self.clock.now(), lamp_rng)
        self.panel = SimulatedST7789(panel_settings, self.clock, self.optics, panel_rng)
        self.sensor = SimulatedTaos(
            chip, chip_id, self._light, self.clock, sim_settings, quirks or Quirks(), sensor_rng
        )
        self.i2c = SimulatedI2C(self.clock, {sensor_settings.address: self.sensor})
        self._pins = {
            panel_settings.dc_pin: self.panel.set_dc,
            panel_settings.reset_pin: self.panel.set_reset,
        }

    def truth(self) -> Picture:
        """(height, width): each cell's light as the first channel sees it, where 1 is white."""
        return self.optics.cell_light[0].reshape(self._size.shape).astype(np.float32)

    def open_i2c(self, bus: int) -> I2C:
        return self.i2c

    def open_spi(self, bus: int, device: int, *, hz: int, mode: int) -> SPI:
        return SimulatedSPI(self.clock, hz, mode, self.panel.receive)

    def open_output(self, pin: int) -> OutputPin:
        output = SimulatedPin(self._pins.get(pin))
        output.set(True)
        return output

    def _light(self, times: Floats) -> Floats:
        return self.optics.passed(times) * (
            self.lamp.lux(times) * self._diodes.counts_per_lux_second
        )
