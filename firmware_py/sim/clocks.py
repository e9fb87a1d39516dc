"""The simulator's clocks: true time, the host that runs late by it, and the parts' oscillators."""

import math
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from firmware_py.hardware.buses import SystemClock
from firmware_py.hardware.interfaces import Clock
from firmware_py.sim.core_clock import CoreClock
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.work import WorkCounter

# Estimates for Linux without real-time priority on a busy Pi, not measurements. In seconds.
_WAKE_UP = (60e-6, 140e-6)
_AFTER_TRANSFER = (10e-6, 30e-6)
_BEFORE_TRANSFER = 10e-6
_SHORT_STALL, _SHORT_STALLS_A_SECOND = (1e-3, 5e-3), 1.5
_LONG_STALL, _LONG_STALLS_A_SECOND = 0.05, 1 / 30

_DRIFT_PERIODS = (120.0, 400.0)


class VirtualClock:
    """A clock on which time passes only when someone sleeps."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds

    def running(self) -> AbstractContextManager[None]:
        return nullcontext()


class HostClock:
    """The `Clock` that the drivers get. It tells the true time, but its process runs late.

    A stall is a stretch of time in which the process is not run. It goes unnoticed inside a sleep
    or a transfer, and delays whatever should have happened during it.
    """

    def __init__(
        self,
        true: Clock,
        rng: np.random.Generator | None,
        core: CoreClock | None = None,
        factor: float = 0,
    ) -> None:
        """Without `rng` the host is never late, and without `core` its buses never slow down.

        Python's work takes `factor` times as long as on a desktop.
        """
        self.true, self._rng, self._core = true, rng, core
        self.is_virtual = isinstance(true, VirtualClock)
        self._stall = _next_stall(true.now(), rng) if rng else (math.inf, math.inf)
        self._factor, self._counter, self._charged = factor, WorkCounter(self._charge), 0.0

    @classmethod
    def of(cls, settings: SimSettings, rng: np.random.Generator) -> "HostClock":
        """The host that the settings describe."""
        true = SystemClock() if settings.real_time else VirtualClock()
        # A real host has delays of its own.
        has_delays = settings.host_delays and not settings.real_time
        core = CoreClock(settings, true.now(), rng.spawn(1)[0])
        factor = 0 if settings.real_time else settings.host_factor
        return cls(true, rng if has_delays else None, core, factor)

    def running(self) -> AbstractContextManager[None]:
        return self._counter.counting() if self._factor else nullcontext()

    def on_the_wire(self, seconds: float) -> float:
        """How long a transfer takes now, which would take `seconds` at its bus's full speed."""
        return seconds / self._core.speed(self.true.now()) if self._core else seconds

    def now(self) -> float:
        return self.true.now()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self.true.sleep(seconds)
            self._resume(*_WAKE_UP)

    def before_transfer(self) -> None:
        """Spend the time of a call into the kernel."""
        self._resume(_BEFORE_TRANSFER, _BEFORE_TRANSFER)

    def after_transfer(self) -> None:
        """Spend the time between the end of a transfer and the return to its caller."""
        self._resume(*_AFTER_TRANSFER)

    def check_for_stall(self) -> None:
        """If the present is within a stall, wait for its end."""
        while self._rng and self._stall[0] <= self.true.now():
            self.true.sleep(self._stall[1] - self.true.now())
            self._stall = _next_stall(self._stall[1], self._rng)

    def _charge(self) -> None:
        """Spend the time of the work that has been counted since the last charge."""
        seconds = self._factor * self._counter.work.seconds()
        self.true.sleep(seconds - self._charged)
        self._charged = seconds
        self.check_for_stall()

    def _resume(self, soonest: float, latest: float) -> None:
        if self._rng:
            self.true.sleep(soonest + (latest - soonest) * self._rng.random())
            self.check_for_stall()


class Oscillator:
    """A part's own time, whose rate swings slowly about that of true time by the share `drift`."""

    def __init__(self, drift: float, rng: np.random.Generator) -> None:
        self._drift = drift
        self._turning = math.tau / rng.uniform(*_DRIFT_PERIODS)
        self._phase = rng.uniform(0, math.tau)

    def rate(self, time: float) -> float:
        """Its seconds in one true second."""
        return 1 + self._drift * math.cos(self._turning * time + self._phase)

    def reading(self, time: float) -> float:
        """What it shows at a true time."""
        return time + self._drift * math.sin(self._turning * time + self._phase) / self._turning


def _next_stall(after: float, rng: np.random.Generator) -> tuple[float, float]:
    """When it begins and ends."""
    rate = _SHORT_STALLS_A_SECOND + _LONG_STALLS_A_SECOND
    begins = after + rng.exponential(1 / rate)
    is_long = rng.random() < _LONG_STALLS_A_SECOND / rate
    return begins, begins + (_LONG_STALL if is_long else rng.uniform(*_SHORT_STALL))
