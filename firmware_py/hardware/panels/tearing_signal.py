"""Following a TFT controller's refresh by polling its tearing-effect (TE) pin."""

from firmware_py.hardware.buses import InputPin, reason
from firmware_py.hardware.clock_fit import ClockFit
from firmware_py.hardware.interfaces import Clock

# The pin is polled without a pause from so long before an edge is due, since an ILI9341's pulse is
# no longer than the lateness of a wake-up. A judgement: three times that lateness.
WAKE_SECONDS = 0.0003
# A pulse may have come and gone between two readings that are further apart.
_LONGEST_GAP = 0.0002
# Four edges give the period to about 0.1 %.
_FIRST_EDGES = 4
# A judgement: stalls do not hide ten pulses in a row, and a dead pin costs about 0.2 s.
_MOST_MISSES = 10


class SignalError(Exception):
    """TE cannot be followed. The message goes on from "panel.te_pin"."""


class TearingSignal:
    """The rising edges of TE, as the ticks of `edges`."""

    def __init__(self, pin: InputPin, clock: Clock, period: float, error: float) -> None:
        """Watch a few refreshes, whose `period` may be off by the share `error`."""
        self._pin, self._clock = pin, clock
        self._misses = 0
        self._lock(period, error)
        for _ in range(_FIRST_EDGES - 1):
            while not self.watch():
                pass

    @property
    def period(self) -> float:
        return self.edges.period

    def watch(self) -> bool:
        """Wait for the next edge, and say whether it was seen."""
        tick = self.edges.last_tick(self._clock.now()) + 1
        due, uncertainty = self.edges.time(tick), self.edges.uncertainty(tick)
        if uncertainty > self.period / 2:  # The count of refreshes is lost.
            self._lock(self.period, self.edges.period_deviation / self.period)
            return True
        # A host that keeps waking late has to wake earlier.
        early, late = (
            uncertainty + WAKE_SECONDS * 2**self._misses,
            uncertainty + self._misses * WAKE_SECONDS,
        )
        self._clock.sleep(due - early - self._clock.now())
        if seen := self._rising_edge(due + late + _LONGEST_GAP):
            self.edges.observe(self.edges.last_tick(seen[0] + self.period / 2), *seen)
        return bool(seen)

    def _lock(self, period: float, error: float) -> None:
        while not (seen := self._rising_edge(self._clock.now() + 2 * period)):
            pass
        self.edges = ClockFit(*seen, period, period * error / 2)

    def _rising_edge(self, deadline: float) -> tuple[float, float] | None:
        """The two times between which the pin rose, if it was seen to."""
        low_at = None
        while (before := self._clock.now()) < deadline:
            if not self._is_high():
                low_at = before
            elif low_at is not None and (after := self._clock.now()) - low_at < _LONGEST_GAP:
                self._misses = 0
                return low_at, after
        self._misses += 1
        if self._misses >= _MOST_MISSES:
            raise SignalError("does not pulse: check its wire")
        return None

    def _is_high(self) -> bool:
        try:
            return self._pin.is_high()
        except OSError as error:
            raise SignalError(f"cannot be read ({reason(error)})") from error
