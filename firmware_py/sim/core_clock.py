"""The Pi's core clock, from which the I2C and SPI clocks are divided."""

import numpy as np

from firmware_py.sim.settings import SimSettings

# The seconds repeat after so many.
_SECONDS = 3600


class CoreClock:
    """A clock that slows in the seconds in which the core idles, which are drawn at random."""

    def __init__(self, settings: SimSettings, switched_on: float, rng: np.random.Generator) -> None:
        self._switched_on = switched_on
        is_idle = rng.random(_SECONDS) < settings.idle_share
        self._speeds: list[float] = np.where(is_idle, settings.idle_bus_speed, 1.0).tolist()

    def speed(self, time: float) -> float:
        """The share of its top speed that it has at a true time."""
        return self._speeds[int(time - self._switched_on) % _SECONDS]
