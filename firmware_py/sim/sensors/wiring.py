"""The simulated sensors that the [sensor] settings describe, on their bus."""

from collections.abc import Callable

import numpy as np

from firmware_py.hardware.buses import InputPin
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.images import Picture
from firmware_py.sim.optics import Floats
from firmware_py.sim.sensors.i2c import SimulatedI2C
from firmware_py.sim.sensors.taos import PHOTODIODES, Quirks, SimulatedTaos
from firmware_py.sim.settings import SimSettings


def views_of(scene: Picture, settings: SensorSettings) -> list[Picture]:
    """The scene as each sensor sees it through the cells."""
    return [scene]


class SensorWiring:
    def __init__(
        self,
        settings: SensorSettings,
        sim: SimSettings,
        quirks: Quirks | None,
        lux: Callable[[Floats], Floats],
        clock: Clock,
        rng: np.random.Generator,
    ) -> None:
        """`lux` gives (channels, times) for the channels of all sensors, one after another."""
        chip, diodes = CHIPS[settings.chip], PHOTODIODES[settings.chip]
        chip_id = chip.ids[0] if settings.id == "auto" else settings.id
        quirks = quirks or Quirks(abandons_cycle=not sim.stale_readings)

        def light(times: Floats) -> Floats:
            return lux(times) * diodes.counts_per_lux_second

        self.chips = [SimulatedTaos(chip, chip_id, light, clock, sim, quirks, rng)]
        self.i2c = SimulatedI2C(clock, {settings.address: self.chips[0]}, sim, rng.spawn(1)[0])

    def open_input(self, pin: int) -> InputPin:
        return _LoosePin()


class _LoosePin:
    def is_high(self) -> bool:
        return True

    def close(self) -> None:
        """Nothing is held."""
