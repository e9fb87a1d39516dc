"""The driver of the AS7341. It has six converters for ten channels, so a sample measures twice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from firmware_py.base.errors import HardwareError
from firmware_py.hardware.interfaces import Clock, Exposure, Sample
from firmware_py.hardware.sensors.as7341_converters import ID, Converters
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.driver import Driver

_FIRST, _SECOND = ("f1", "f2", "f3", "f4", "clear", "nir"), ("f5", "f6", "f7", "f8", "clear", "nir")
_ID_BITS = 0xFC

# The two clear counts of a sample may differ by this share and these counts. More is a change of
# light that would bend the spectrum. Lower limits cost retakes under a flickering lamp.
_STEADY_SHARE, _STEADY_COUNTS = 0.005, 4
# Shorter samples are meant to follow flicker or moving glass.
_STEADY_SECONDS = 0.07
# This times a step to about 0.05 %, and longer is slower to start.
_TIMED_STEPS = 200
# The quickest of so many is taken, since a late host only adds time.
_TIMINGS = 2
_ABANDONED_STEPS = 10
# Routing and reading, at 100 kHz.
_TRANSFER_SECONDS = 0.007


class As7341Sensor(Driver):
    """A chip that is started and stopped for each measurement, and so cannot stream."""

    def cycle_seconds(self, steps: int) -> tuple[float, float]:
        return steps * self._step, 2 * (steps * self._step + self._delay + _TRANSFER_SECONDS)

    def measure_steps(self) -> tuple[float, ...]:
        self._step = (self._time(_TIMED_STEPS) - self._time(1)) / (_TIMED_STEPS - 1)
        return (self._step,)

    def _open(self) -> None:
        address = self._settings.i2c_address
        self._converters = Converters(self._i2c, address, self._chip, self._clock)
        self._check_id(lambda: self._converters.read(ID)[0] & _ID_BITS)
        self._exposure = Exposure(self.gains[0], _ABANDONED_STEPS)
        self._retrying(lambda: self._ready().try_abandoning())
        self._step = self.step_seconds
        self._delay = max(self._time(1) - self._step, 0)
        """From a start until light is counted."""

    def _time(self, steps: int) -> float:
        """The seconds from a start to the result of so many steps."""
        self.expose(Exposure(self.gains[0], steps))
        for _ in range(_TIMINGS):
            self._retrying(lambda: self._ready().measure(_FIRST))
        return self._converters.quickest

    def _ready(self) -> Converters:
        """The converters, set up anew if they have been forgotten."""
        if self._converters.exposure != self._exposure:
            self._set_up()
        return self._converters

    def _set_up(self) -> None:
        self._converters.set_up(self._exposure)

    def _new_sample(self, not_before: float) -> "_TwoMeasurements":
        is_long = self._exposure.steps * self._step >= _STEADY_SECONDS
        return _TwoMeasurements(self._ready, self._clock, not_before, self._delay, is_long)

    def _new_run(self) -> NoReturn:
        raise HardwareError("the AS7341 cannot stream: it must stop to change its bands.")

    def _forget(self) -> None:
        self._converters.exposure = None

    def _power_down(self) -> None:
        self._converters.power_down()


@dataclass
class _TwoMeasurements:
    """A `PendingSample`. Its clear count and its time are the first measurement's."""

    ready: Callable[[], Converters]
    clock: Clock
    not_before: float
    delay: float
    may_retake: bool
    _is_routed: bool = False
    _began: float | None = None

    def arm(self) -> None:
        self._converters = self.ready()
        self._converters.route(_FIRST)
        self._is_routed = True

    def begin(self) -> None:
        if not self._is_routed:
            self.arm()
        self._is_routed = False
        self.clock.sleep(self.not_before - self.clock.now())
        self._began = self._converters.start() + self.delay

    def collect(self) -> Sample:
        if self._began is None:
            self.begin()
        began, self._began = self._began, None
        assert began is not None
        first, second = self._converters.finish(), self._converters.measure(_SECOND)
        clear, later = first.counts["clear"], second.counts["clear"]
        if self.may_retake and abs(later - clear) > _STEADY_SHARE * clear + _STEADY_COUNTS:
            self.may_retake = False
            return self.collect()
        counts = second.counts | first.counts
        counts["nir"] = round((first.counts["nir"] + second.counts["nir"]) / 2)
        in_order = tuple(counts[name] for name in CHIPS["as7341"].channels)
        return Sample(in_order, first.clipped or second.clipped, began)
