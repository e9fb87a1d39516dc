"""Several sensors of one kind that integrate together, and so act as one with more channels.

A capture follows the light with one of them, the lead. Any other that fails is left out for a
while. A lead that fails is left out for good, and the next takes over.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Clock, Exposure, LeadLostError, Sample, TimedSample
from firmware_py.hardware.sensors.driver import Driver
from firmware_py.hardware.sensors.streaming import poll_until

# How long a failed sensor is left out. Each try at a dead one holds a frame up, but a loose wire
# may touch again. A judgement: ten times the 3 s for which the driver retries.
_SUSPEND_SECONDS = 30.0

_Result = TypeVar("_Result")

logger = logging.getLogger(__name__)


class SensorGroup:
    """A `Sensor` whose channels are those of all its members, one member after another."""

    def __init__(
        self,
        members: Sequence[Driver | None],
        channels: tuple[str, ...],
        clock: Clock,
        strict: bool = False,
    ) -> None:
        """A member is None if it was not found. If `strict`, any one's failure is the group's."""
        self._members, self._clock, self._strict = members, clock, strict
        self._found = [member for member in members if member]
        """The lead, and those after it."""
        self._failed_at: dict[Driver, float] = {}
        self._suspended: set[Driver] = set()
        self.channels, first = channels, self._found[0]
        self.gains, self.step_seconds = first.gains, first.step_seconds
        self.most_steps, self.integrates = first.most_steps, first.integrates

    @property
    def lead(self) -> int:
        return self._found[0].lead

    @property
    def unattended_seconds(self) -> float:
        return self._found[0].unattended_seconds

    def full_scale(self, exposure: Exposure) -> int:
        return min(member.full_scale(exposure) for member in self._found)

    def dark_noise(self, exposure: Exposure) -> float:
        return self._found[0].dark_noise(exposure)

    def find_zero(self, show: Callable[[bool], None]) -> None:
        for member in list(self._found):
            try:
                member.find_zero(show)
            except HardwareError as error:
                if self._strict or len(self._found) == 1:
                    raise
                report_loss(error)
                self._found.remove(member)

    def measure_steps(self) -> tuple[float, ...]:
        return tuple(step for (step,) in self._each(lambda each: each.measure_steps()).values())

    def cycle_seconds(self, steps: int) -> tuple[float, float]:
        return self._found[0].cycle_seconds(steps)

    def expose(self, exposure: Exposure) -> None:
        self._suspended.clear()  # Or one that comes back would have the old exposure.
        self._each(lambda member: member.expose(exposure))

    def start(self, not_before: float) -> None:
        self._readmit()
        self._each(lambda member: member.arm(not_before))
        self._each(Driver.trigger)

    def finish(self) -> Sample:
        samples = self._each(Driver.finish)
        counts = tuple(count for sample in samples.values() for count in sample.counts)
        clipped = any(sample.clipped for sample in samples.values())
        parts = tuple(member and samples.get(member) for member in self._members)
        return Sample(counts, clipped, samples[self._found[0]].began, parts)

    def stream(self, until: float) -> Iterator[TimedSample]:
        self._readmit()
        working = self._working()

        def poll(member: Driver) -> TimedSample | None:
            try:
                return member.poll()
            except HardwareError as error:
                self._suspend(member, error)
                working.remove(member)
                return None

        return poll_until(working, poll, self._clock, until)

    def leave(self, seconds: float) -> Iterator[TimedSample]:
        for samples in self._each(lambda member: list(member.leave(seconds))).values():
            yield from samples

    def close(self) -> None:
        for member in filter(None, self._members):
            member.close()

    def _working(self) -> list[Driver]:
        return [member for member in self._found if member not in self._suspended]

    def _each(self, action: Callable[[Driver], _Result]) -> dict[Driver, _Result]:
        """Call `action` on each working member, and suspend any that fails."""
        results = {}
        for member in self._working():
            try:
                results[member] = action(member)
            except HardwareError as error:
                self._suspend(member, error)
        return results

    def _suspend(self, member: Driver, error: HardwareError) -> None:
        """Raises LeadLostError for the lead, or its own error if none can take over."""
        if self._strict or len(self._working()) == 1:
            raise error
        if member not in self._failed_at:
            report_loss(error)
        if member is self._found[0]:
            # The lead is always the first that has samples, which is how a journal tells it.
            self._found = self._found[self._found.index(self._working()[1]) :]
            raise LeadLostError(str(error)) from error
        self._failed_at[member] = self._clock.now()
        self._suspended.add(member)

    def _readmit(self) -> None:
        due = self._clock.now() - _SUSPEND_SECONDS
        self._suspended = {member for member in self._suspended if self._failed_at[member] > due}


def report_loss(error: HardwareError) -> None:
    """Log that one of several sensors has failed."""
    logger.warning("%s The other sensors go on.", error)
