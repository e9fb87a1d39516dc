"""What the drivers of all chips share: the exposure, retries, and the messages of a failure."""

import errno
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol, TypeVar

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.buses import I2C, InputPin, reason
from firmware_py.hardware.interfaces import Clock, Exposure, Sample, TimedSample
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.multiplexer import HELD_BY_KERNEL, Port
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.hardware.sensors.streaming import poll_until

# What `measure_steps` streams. This gives the step to 0.03 %, and longer is slower to start.
_TIMED_STEP_SECONDS, _TIMED_SECONDS = 0.01, 0.3

# Limits on retrying, by judgement: they outlast a brown-out or a burst of bus errors, and still
# report a dead sensor within seconds. The time allowed is _RETRY_SECONDS plus _RETRY_CYCLES.
_MOST_ATTEMPTS = 10
_PAUSE_SECONDS = 0.02
_RETRY_SECONDS = 3.0
_RETRY_CYCLES = 6
# A stream goes on after so many failed transfers in a row, since the chip has most likely run on.
_HARMLESS_FAILURES = 3

_Result = TypeVar("_Result")


class ChipError(Exception):
    """The chip answers, but has not done as it was told."""


class PendingSample(Protocol):
    """One sample. Each step may raise OSError or ChipError, and is then called again."""

    def arm(self) -> None:
        """Get ready to begin at once when the moment comes."""

    def begin(self) -> object:
        """Wait for the moment, and get the integration under way."""

    def collect(self) -> Sample:
        """Wait for its end, and read it. After a failure, begin anew."""


class Run(Protocol):
    """One unbroken stream of samples."""

    @property
    def due(self) -> float:
        """When `poll` should next be called."""

    @property
    def seconds_to_sample(self) -> float:
        """How long the polls take that give a sample, once it is ready."""

    def is_urgent(self, moment: float) -> bool:
        """Whether it would lose a sample or its timing if a poll at `moment` were put off."""

    def poll(self) -> TimedSample | None:
        """Make a few transfers, without sleeping. It may be called again after an OSError."""


class Driver(ABC):
    """A `Sensor` on one chip. It retries after bus errors and brown-outs."""

    def __init__(
        self, i2c: I2C, clock: Clock, settings: SensorSettings, int_pin: InputPin | None = None
    ) -> None:
        self._i2c, self._clock, self._settings, self._int_pin = i2c, clock, settings, int_pin
        self._chip = chip = CHIPS[settings.chip]
        self.channels, self.gains = chip.channels, chip.gains
        self.integrates = chip.integrates
        self.step_seconds, self.most_steps = chip.step_seconds, chip.most_steps
        self._port = port = i2c if isinstance(i2c, Port) else None
        self._number = settings.ports.index(port.number) if port else 0
        """The `sensor` of its samples."""
        behind = f"port {port.number} of the multiplexer on " if port else ""
        self._place = f"0x{settings.i2c_address:02X} on {behind}I2C bus {settings.bus}"
        self._exposure = Exposure(self.gains[0], 1)
        self._run: Run | None = None
        self._failures, self._failing_since, self._retry_at = 0, 0.0, -math.inf
        self._open()

    @abstractmethod
    def _open(self) -> None:
        """Make sure of the chip, with `_check_id` and `_retrying`."""

    @abstractmethod
    def _set_up(self) -> None:
        """Give the chip `_exposure`."""

    @abstractmethod
    def _new_sample(self, not_before: float) -> PendingSample:
        """A sample of light that arrives wholly after that moment."""

    @abstractmethod
    def _new_run(self) -> Run:
        """Start streaming, and set the chip up first if it has been forgotten."""

    @abstractmethod
    def _forget(self) -> None:
        """Take nothing about the chip's state for granted, as after a failure."""

    @abstractmethod
    def _power_down(self) -> None: ...

    @abstractmethod
    def cycle_seconds(self, steps: int) -> tuple[float, float]: ...

    def full_scale(self, exposure: Exposure) -> int:
        return self._chip.full_scale(exposure.steps)

    @property
    def lead(self) -> int:
        return self._number

    @property
    def unattended_seconds(self) -> float:
        return math.inf

    def leave(self, seconds: float) -> Iterator[TimedSample]:
        yield from ()

    def dark_noise(self, exposure: Exposure) -> float:
        return 0.0

    def find_zero(self, show: Callable[[bool], None]) -> None:  # noqa: B027
        """A chip that counts light reads 0 in the dark."""

    def measure_steps(self) -> tuple[float, ...]:
        steps = max(round(_TIMED_STEP_SECONDS / self.step_seconds), 1)
        self.expose(self._exposure._replace(steps=steps))
        for _ in self.stream(self._clock.now() + _TIMED_SECONDS):
            pass
        return (self.cycle_seconds(1)[0],)

    def expose(self, exposure: Exposure) -> None:
        if exposure.gain not in self.gains or not 1 <= exposure.steps <= self.most_steps:
            raise ValueError(f"the {self._chip.name} cannot be set to {exposure}")
        self._end_run()
        self._exposure = exposure
        self._retrying(self._set_up)

    def start(self, not_before: float) -> None:
        self.arm(not_before)
        self.trigger()

    def arm(self, not_before: float) -> None:
        """Do the first half of `start`. Sensors that are all armed first integrate together."""
        self._end_run()
        self._sample = self._new_sample(not_before)
        self._retrying(self._sample.arm)

    def trigger(self) -> None:
        """Do the second half of `start`: begin the integration."""
        self._retrying(self._sample.begin)

    def finish(self) -> Sample:
        return self._retrying(self._sample.collect)

    def stream(self, until: float) -> Iterator[TimedSample]:
        return poll_until([self], Driver.poll, self._clock, until)

    @property
    def due(self) -> float:
        """When a stream should next call `poll`."""
        return self._run.due if self._run else self._retry_at

    @property
    def poll_seconds(self) -> float:
        return self._run.seconds_to_sample if self._run else 0.0

    def is_urgent(self, moment: float) -> bool:
        return self._run is not None and self._run.is_urgent(moment)

    def poll(self) -> TimedSample | None:
        """Do one step of streaming: start the chip, look at it, or read it."""
        try:
            if self._port:
                self._port.select()
            if not self._run:
                self._run = self._new_run()
            elif sample := self._run.poll():
                self._failures = 0
                return sample
        except (OSError, ChipError) as error:
            self._count_failure(error)
            if not self._run or isinstance(error, ChipError) or self._failures > _HARMLESS_FAILURES:
                self._end_run()
                self._forget()
                self._retry_at = self._clock.now() + _PAUSE_SECONDS
        return None

    def close(self) -> None:
        # A dead bus has been reported already.
        with suppress(OSError):
            self._power_down()

    def _check_id(self, read_id: Callable[[], int]) -> None:
        accepted = self._chip.ids if self._settings.id == "auto" else (self._settings.id,)
        if (found := self._retrying(read_id)) not in accepted:
            expected = " or ".join(f"0x{each:02X}" for each in accepted)
            raise HardwareError(
                f"the chip at {self._place} has ID 0x{found:02X}, but a {self._chip.name} should "
                f"have {expected}. Check the part, or set sensor.id = 0x{found:02X} to accept it."
            )

    def _end_run(self) -> None:
        self._run = None

    def _retrying(self, action: Callable[[], _Result]) -> _Result:
        """Repeat the action, with the chip set up afresh, until it works or the limits run out."""
        self._failures = 0
        while True:
            try:
                return action()
            except (OSError, ChipError) as error:
                self._forget()
                self._count_failure(error)
            self._clock.sleep(_PAUSE_SECONDS)

    def _count_failure(self, failure: OSError | ChipError) -> None:
        """Raise HardwareError if it is one too many."""
        now = self._clock.now()
        if not self._failures:
            self._failing_since = now
        self._failures += 1
        allowed = _RETRY_SECONDS + _RETRY_CYCLES * self._exposure.steps * self.step_seconds
        if self._failures >= _MOST_ATTEMPTS or now > self._failing_since + allowed:
            self._failures = 0
            self._end_run()
            self._forget()
            raise HardwareError(
                f"the {self._chip.name} at {self._place} {_advice(failure)}"
            ) from failure


def _advice(failure: OSError | ChipError) -> str:
    if isinstance(failure, ChipError):
        return f"{failure}. Check its 3.3 V supply, and that no other program uses it."
    if failure.errno == errno.EBUSY:
        return HELD_BY_KERNEL
    return (
        f"does not answer ({reason(failure)}). "
        "Check its wiring and power, and that `i2cdetect` shows it at sensor.address."
    )
