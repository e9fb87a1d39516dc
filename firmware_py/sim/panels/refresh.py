"""A panel's own refresh, which passes down its lines again and again."""

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.interfaces import Clock
from firmware_py.sim.clocks import Oscillator


class Refresh:
    """A scan at a phase and a rate that no driver is told. A turn begins with the first line."""

    def __init__(self, clock: Clock, error: float, drift: float, rng: np.random.Generator) -> None:
        """Its rate is off by up to the share `error`, and drifts by the share `drift`."""
        self._clock, self._oscillator = clock, Oscillator(drift, rng)
        self._speed = 1 + error * rng.uniform(-1, 1)
        self._hz, self._turns, self._since = 0.0, rng.random(), 0.0

    def set_rate(self, nominal_hz: float) -> None:
        """Go on from the present line at a new rate."""
        now = self._clock.now()
        self._turns, self._since = self._turns_at(now), self._oscillator.reading(now)
        self._hz = nominal_hz * self._speed

    @property
    def period(self) -> float:
        """The true seconds of a turn, at present."""
        return 1 / (self._hz * self._oscillator.rate(self._clock.now()))

    @property
    def phase(self) -> float:
        """How far the present turn has come, from 0 to 1."""
        return self._turns_at(self._clock.now()) % 1

    def next_pass(self, phases: Doubles, after: Doubles | float) -> Doubles:
        """When the scan first reaches each phase after a time, which is near the present."""
        period = self.period
        phases_then = self.phase + (after - self._clock.now()) / period
        return after + (phases - phases_then) % 1 * period

    def _turns_at(self, time: float) -> float:
        return self._turns + self._hz * (self._oscillator.reading(time) - self._since)
