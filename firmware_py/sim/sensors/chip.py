"""What every simulated sensor chip is given, and what it tells the tests."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.clocks import Oscillator
from firmware_py.sim.settings import SimSettings


@dataclass(frozen=True)
class Quirks:
    """What the sources leave open about the chip. A driver must be right either way."""

    abandons_cycle: bool = True
    """Clearing AEN or PON drops the running cycle, and does not let it finish."""
    set_up_step: bool = True
    """Each cycle begins with a step in which no light is counted."""
    start_up_step: bool = False
    """The first cycle after AEN is set begins one step late."""
    avalid_drops: bool = True
    """Clearing AEN clears AVALID."""
    aint_needs_aien: bool = True
    stops_one_short: bool = False
    """Full scale is 1024 n - 1."""
    control_has_diode_bit: bool = False
    """CONTROL reads back with 0x20 set."""
    gain_error: float = 0.0
    """The share by which each gain but the lowest is above its nominal value."""


class Cycle(NamedTuple):
    """One integration. It keeps the settings with which it began."""

    start: float
    end: float
    steps: int
    gain: float


class SimulatedChip(ABC):
    """An `I2CDevice` that turns light into counts by a clock of its own."""

    latched: Cycle | None
    """The cycle whose counts are in the data registers."""

    def __init__(
        self,
        sensor: SensorSettings,
        light: Callable[[Doubles], Doubles],
        clock: Clock,
        settings: SimSettings,
        quirks: Quirks,
        rng: np.random.Generator,
    ) -> None:
        """`light` gives (channels, times) counts a second at gain 1."""
        self._sensor, self._chip = sensor, CHIPS[sensor.chip]
        self._light = light
        self._clock = clock
        self._settings = settings
        self._quirks = quirks
        self._rng = rng
        self._oscillator = Oscillator(settings.clock_drift, rng.spawn(1)[0])
        self._made_at = clock.now()
        self._browns_out_at = clock.now() + settings.brown_out_at
        self.power_up()

    @abstractmethod
    def power_up(self) -> None:
        """Forget everything, as after a brown-out."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, length: int) -> bytes: ...

    @property
    @abstractmethod
    def is_asleep(self) -> bool: ...

    @abstractmethod
    def _latch(self, cycle: Cycle) -> None:
        """End a cycle, and make it `latched`."""

    @abstractmethod
    def _convert(self, cycle: Cycle) -> list[int]:
        """The counts of a cycle."""

    def pulls_int_low(self) -> bool:
        """Whether the chip's INT pin is active now."""
        return False

    @property
    def _id(self) -> int:
        return self._chip.ids[0] if self._sensor.id == "auto" else self._sensor.id

    def _true_seconds(self, nominal: float, moment: float) -> float:
        """How long the chip takes, at that moment, for what should last `nominal`."""
        return nominal * (1 + self._settings.clock_error) / self._oscillator.rate(moment)

    def _brown_out_if_due(self) -> None:
        if self._clock.now() >= self._browns_out_at:
            self._browns_out_at = math.inf
            self.power_up()
