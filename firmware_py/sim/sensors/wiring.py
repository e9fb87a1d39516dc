"""The simulated sensors that the [sensor] settings describe, on their bus."""

from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.clocks import HostClock
from firmware_py.sim.sensors.chip import Quirks
from firmware_py.sim.sensors.i2c import I2CDevice, SimulatedI2C
from firmware_py.sim.sensors.models import MODELS
from firmware_py.sim.sensors.multiplexer import SharedAddress, SimulatedMultiplexer
from firmware_py.sim.settings import SimSettings


class SensorWiring:
    """The simulated `chips`, their multiplexer, and the `i2c` bus that reaches them."""

    def __init__(
        self,
        settings: SensorSettings,
        sim: SimSettings,
        quirks: Quirks | None,
        lux: Callable[[Doubles], Doubles],
        host: HostClock,
        rng: np.random.Generator,
    ) -> None:
        """`lux` gives (channels, times) for the channels of all sensors, one after another."""
        chip, model = CHIPS[settings.chip], MODELS[settings.chip]
        quirks = quirks or Quirks(abandons_cycle=not sim.stale_readings)
        clock, bus_rng = host.true, rng.spawn(1)[0]
        further = max(len(settings.ports) - 1, 0)
        errors = sim.clock_error + np.append(0, sim.clock_scatter * rng.uniform(-1, 1, further))
        own_settings = [replace(sim, clock_error=error) for error in errors.tolist()]

        def light(place: int, times: Doubles) -> Doubles:
            first = place * len(chip.channels)
            return lux(times)[first : first + len(chip.channels)] * model.counts_per_lux_second

        self.chips = [
            model.fake(settings, partial(light, place), clock, own, quirks, rng)
            for place, own in enumerate(own_settings)
        ]
        self.levels: dict[int | str, Callable[[], bool]] = {
            settings.int_pin: lambda: not self.chips[0].pulls_int_low()
        }
        """The level of each pin that a sensor drives."""
        self.multiplexer = SimulatedMultiplexer(
            dict(zip(settings.ports, self.chips, strict=False)), clock, sim
        )
        """It is on the bus only if the settings name ports."""
        devices: dict[int, I2CDevice] = {settings.i2c_address: self.chips[0]}
        if settings.ports:
            devices[settings.i2c_address] = SharedAddress(self.multiplexer)
            devices[settings.mux_address] = self.multiplexer
        self.i2c = SimulatedI2C(host, devices, sim, bus_rng)
