"""Reading each cycle of a converter that runs freely, and knowing when it was.

Cycles are numbered, and cycle n ends at tick n of a `ClockFit`. The chip holds only the last one,
and does not say which that is. So the fit has to, and each look at the flag improves the fit.
"""

import math
from contextlib import suppress

from firmware_py.hardware.clock_fit import ClockFit
from firmware_py.hardware.interfaces import Exposure, TimedSample
from firmware_py.hardware.sensors.converter import Converter, longest_wait
from firmware_py.hardware.sensors.driver import ChipError
from firmware_py.hardware.sensors.pace import UNTIMED_DEVIATION, Pace

# Looks are this far apart, in seconds, unless the bus is slower. It bounds the load on the host.
_LOOK_SECONDS = 0.00015
# A look that is later than this was held up by something else than a wake-up. A judgement.
_PUNCTUAL_SECONDS = 0.001
# Selecting a port, the counts and lowering the flag take as long as so many looks.
_READ_TRANSFERS = 4
# The share by which the step may have drifted since it was last fitted. A judgement.
_DRIFT = 5e-4
# Ends are watched at the cost of other sensors while their times have a larger standard deviation.
# It is a third of the 0.2 ms to which samples should be timed.
_GOOD_SECONDS = 0.00007
# A sample is dropped if the deviation of its time is over both of these. Judgements: over them, it
# would do a picture more harm than good.
_WORST_SECONDS, _WORST_SHARE = 0.0005, 0.02
# Steps of the golden ratio keep the looks from falling on one phase of the cycle.
_GOLDEN = 0.618


class FreeRun:
    """One unbroken run of cycles. Building it starts the converter, unless that runs already."""

    def __init__(self, converter: Converter, exposure: Exposure, pace: Pace, place: int) -> None:
        self._converter, self._clock = converter, converter.clock
        self._steps, self._pace, self._place = exposure.steps, pace, place
        self._read = self._ended = 0
        """The last cycle that was read or dropped, and the last that was seen to end."""
        self._flag_is_next = True
        """Whether the flag is known to rise with the end of the cycle after that one."""
        self._running_at = -math.inf
        """The last moment at which that cycle was seen not to have ended."""
        self._caution = 0.0
        """The seconds by which first looks are brought forward, since some came too late."""
        self.due = -math.inf
        """When `poll` should next be called."""
        if converter.exposure == exposure and converter.is_running:
            self._count_anew(pace)
        else:
            converter.set_up(exposure)
            earliest, latest = converter.run()
            self._count_from(earliest + pace.start_delay, latest + pace.start_delay, pace)
        converter.check_running(exposure)

    @property
    def pace(self) -> Pace:
        """The chip's timing, with what this run has added."""
        ends, before = self._ends, self._pace
        step = ends.period / (self._steps + before.set_up_steps)
        deviation = ends.period_deviation / ends.period
        is_lost = not 0 <= deviation <= UNTIMED_DEVIATION
        return before if is_lost else before._replace(step=step, deviation=deviation)

    @property
    def seconds_to_sample(self) -> float:
        """How long the polls take that lead to the next sample, once its cycle has ended."""
        return (self._flag_is_next + _READ_TRANSFERS) * self._converter.line.transfer_seconds

    def is_urgent(self, moment: float) -> bool:
        """Whether a poll at `moment` could time a poorly known end, or save a cycle from loss."""
        end, deviation = self._ends.time(self._read + 1), self._ends.deviation(self._read + 1)
        if self._flag_is_next:
            return moment < end + 2 * deviation and deviation > _GOOD_SECONDS
        return moment + 2 * self.seconds_to_sample > end + self._ends.period

    def poll(self) -> TimedSample | None:
        """Take one look, or read a cycle that has ended. An OSError does not end the run.

        They are two steps, so that another sensor's end can be watched between them.
        """
        if self._flag_is_next:
            self._look()
            return None
        before = self._clock.now()
        counts = self._converter.read_counts()
        surely, possibly = self._ends.last_ticks(before, self._clock.now())
        cycle = max(self._ended, surely)
        if self._ends.uncertainty(max(cycle, self._ends.last_tick(before))) > self._ends.period / 3:
            self._count_anew(self.pace)
            return None
        worst = max(_WORST_SECONDS, _WORST_SHARE * self._ends.period)
        is_sound = cycle > self._read and cycle >= possibly and self._ends.deviation(cycle) < worst
        self._read = max(self._read, cycle)
        self._clear()
        return self._sample(cycle, counts) if is_sound else None

    def _count_from(self, earliest: float, latest: float, pace: Pace) -> None:
        """Take the cycle that began between two times for number 1."""
        cycle = pace.cycle(self._steps)
        self._ends = ClockFit(earliest, latest, cycle, cycle * math.hypot(pace.deviation, _DRIFT))
        self._read = self._ended = 0
        self._flag_is_next, self._running_at = True, -math.inf
        self.due = self._first_look()

    def _count_anew(self, pace: Pace) -> None:
        """Take the running cycle for number 1, since it is not known how many went before."""
        self._converter.clear()
        now = self._clock.now()
        self._count_from(now - pace.cycle(self._steps), now, pace)

    def _look(self) -> None:
        line, cycle, now = self._converter.line, self._read + 1, self._clock.now()
        was_wired, latest = line.is_wired, self._ends.time(cycle) + self._ends.uncertainty(cycle)
        look = line.look(ask_anyway=now > latest)
        if look.has_ended:
            # What a faulty wire showed before is worthless.
            earliest = self._running_at if line.is_wired == was_wired else -math.inf
            self._ends.observe(cycle, earliest, look.moment)
            self._ended, self._flag_is_next = cycle, False
            self._adjust_caution(now)
        elif look.moment > latest - self._ends.period + longest_wait(self._ends.period):
            raise ChipError("does not finish its measurements")
        else:
            self._running_at, self.due = look.moment, now + _LOOK_SECONDS

    def _adjust_caution(self, looked: float) -> None:
        """Looks that all come after the end would never show that the fit runs late."""
        if self._running_at > -math.inf:
            self._caution *= 0.75
        elif looked < self.due + _PUNCTUAL_SECONDS:
            self._caution = min(2 * self._caution + _LOOK_SECONDS, self._ends.period / 4)

    def _clear(self) -> None:
        """Lower the flag. If that may have hidden an end, the next is found by the fit alone."""
        self._running_at = -math.inf
        with suppress(OSError):
            self._converter.clear()
            now = self._clock.now()
            self._flag_is_next = self._ends.last_ticks(now, now)[1] <= self._read
        if self._flag_is_next:
            self.due = self._first_look()
        else:
            self.due = self._ends.time(self._read + 1) + 1.1 * self._ends.uncertainty(
                self._read + 1
            )

    def _first_look(self) -> float:
        """Early enough that the cycle has most likely not ended."""
        cycle, gap = self._read + 1, max(self._converter.line.transfer_seconds, _LOOK_SECONDS)
        early = 2 * self._ends.deviation(cycle) + gap * (0.5 + cycle * _GOLDEN % 1)
        return self._ends.time(cycle) - early - self._caution

    def _sample(self, cycle: int, counts: tuple[int, ...]) -> TimedSample:
        seconds = self._steps * self.pace.step
        clipped = max(counts) >= self._converter.chip.least_clipped(self._steps)
        return TimedSample(self._place, self._ends.time(cycle) - seconds, seconds, counts, clipped)
