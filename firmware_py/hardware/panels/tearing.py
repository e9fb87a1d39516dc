"""Writing a frame between two passes of a TFT's scan, so that it does not tear.

A write that stays behind one pass and ahead of the next is shown whole by the next. It may take
longer than a refresh, since it and the scan go down the glass together.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from firmware_py.hardware.interfaces import Clock, Timing, Update
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.tearing_signal import WAKE_SECONDS, SignalError, TearingSignal
from firmware_py.hardware.panels.write_timer import WriteTimer

# Wider margins tear less often, and need a slower refresh. All are judgements, in seconds.
_GUARD = 0.0002
"""Between the write and either pass: about six lines, for the uncertainty in the scan's place."""
_LATENESS = 0.0005
"""Room for a write that begins late or is slow: five times the usual lateness of a wake-up."""
# A host that misses so many turns in a row is better served by a frame that tears.
_MOST_TURNS = 30


class Sweep(NamedTuple):
    """The scan's way over the aperture. Times are in seconds after a rising edge of TE."""

    porch_lines: int
    ram_lines: int
    first_line: int
    """The aperture's, in the RAM."""
    aperture: Aperture

    def passes(self, line: int, period: float) -> float:
        """When the scan passes a line, counted from the aperture's top."""
        lines = self.porch_lines + self.ram_lines
        return (self.porch_lines + self.first_line + line) / lines * period

    def starts(self, period: float, write_seconds: float) -> tuple[float, float]:
        """The earliest and the latest start of a write that the next refresh shows whole."""
        with_top = self.passes(0, period)
        with_bottom = self.passes(self.aperture.height, period) - write_seconds
        return max(with_top, with_bottom) + _GUARD, min(with_top, with_bottom) + period - _GUARD

    def fits(self, period: float, write_seconds: float, room: float = 1.0) -> bool:
        """Whether such a write does, with this share of the usual room for lateness."""
        earliest, latest = self.starts(period, write_seconds)
        return latest - earliest >= room * _LATENESS


class TearFreeWrites:
    """Begins each write just behind the scan."""

    def __init__(
        self, signal: TearingSignal, sweep: Sweep, writes: WriteTimer, clock: Clock
    ) -> None:
        self._signal, self._sweep, self._writes, self._clock = signal, sweep, writes, clock

    @property
    def timing(self) -> Timing:
        period, seconds = self._signal.period, self._writes.slowest
        earliest, _ = self._sweep.starts(period, seconds)
        top = period + self._sweep.passes(self._sweep.aperture.middle_lines[0], period)
        margin = WAKE_SECONDS + _GUARD
        return Timing(period, margin + top, margin + earliest + seconds)

    def write(self, send: Callable[[], None]) -> Update:
        """Call `send` at the next chance. Raises SignalError, before that, if there is none."""
        tick = self._wait_for_turn()
        edge, period = self._signal.edges.time(tick), self._signal.period
        write = self._writes.time(send)
        earliest, latest = self._sweep.starts(period, self._writes.usual)
        if not earliest - _GUARD <= write.began - edge <= latest + _GUARD:  # The bus changed speed.
            return self._writes.unsynchronised_update(write, period)
        # A stall can put any of the rows off to a later pass.
        overrun = write.began + write.stalled - (edge + latest)
        spread = max(math.ceil(overrun / period), 0) * period
        top, bottom = (
            edge + period + self._sweep.passes(line, period) + spread / 2
            for line in self._sweep.aperture.middle_lines
        )
        return Update(top, bottom, spread)

    def _wait_for_turn(self) -> int:
        """Return when a write may begin, with the tick of the refresh that it follows."""
        for _ in range(_MOST_TURNS):
            edges, now = self._signal.edges, self._clock.now()
            earliest, latest = self._sweep.starts(edges.period, self._writes.usual)
            tick = edges.last_tick(now)
            # A caller who comes late in a refresh is early for the next.
            has_passed = now - edges.time(tick) > min(latest, edges.period / 2)
            if has_passed or edges.uncertainty(tick) > _GUARD:
                self._signal.watch()
                edges = self._signal.edges
                tick = edges.last_tick(self._clock.now() + _GUARD)
            if edges.uncertainty(tick) <= _GUARD:
                self._clock.sleep(edges.time(tick) + earliest - self._clock.now())
                if self._clock.now() <= edges.time(tick) + latest:
                    return tick
        raise SignalError("cannot be followed, since this process is always late")
