"""Fitting a delay and an exponential to step responses, under a lamp that may flicker."""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles

_RIPPLE_HERTZ = (100, 120)
_USUAL_SAMPLE_SECONDS = 0.1
_TOLERATED = 5e-4
# In time constants. Glass that is faster than its refresh must be safe at the latest onset too.
_MOST_HEAD_START = 0.5
# The time constants that are searched.
_FASTEST, _SLOWEST = 2e-4, 1.0
# Glass can begin to move while its frame is still being sent.
_EARLIEST_LAG = -0.04
# Each round searches a narrower grid around the best point of the last.
_GRID = np.linspace(-0.5, 0.5, 17)
_ROUNDS, _NARROWING = 14, 0.65


class Trace(NamedTuple):
    """The samples that follow one step of the whole panel. Times are in seconds."""

    shown: Doubles
    """When the step before each sample was shown. Several steps may be pooled as one."""
    times: Doubles
    """When each sample began."""
    counts: Doubles


class Pulse(NamedTuple):
    """The panel opens, and then closes."""

    rise: Trace
    fall: Trace


class Edge(NamedTuple):
    """The fitted response to a step in one direction."""

    constant: float
    """The seconds in which what is left of a step shrinks by a factor of e."""
    onsets: Doubles
    """When each step began, from the moment that the driver gave. It varies with the refresh."""

    @property
    def response_seconds(self) -> float:
        """The time to go 90 % of the way."""
        return self.constant * math.log(10)

    @property
    def settle_seconds(self) -> float:
        """The wait after which a full step is, on average, no longer felt in a usual sample."""
        left = float(np.logaddexp.reduce(self.onsets / self.constant)) - math.log(len(self.onsets))
        left = max(left, -_MOST_HEAD_START)
        length = _USUAL_SAMPLE_SECONDS / self.constant
        share = -math.expm1(-length) / length
        return max(self.constant * (left + math.log(share / _TOLERATED)), 0)


def fit_pulses(pulses: list[Pulse], window: float, leak: float) -> list[Edge]:
    """The rise and the fall. A sample takes `window`, and closed glass passes `leak` of open."""
    rise = _Search([pulse.rise for pulse in pulses], window, leak, 1)
    fall = _Search([pulse.fall for pulse in pulses], window, 1, leak)
    for _ in range(_ROUNDS):
        # The lamp is fitted to the glass, and then the glass to the lamp.
        lamps = [
            _fit_lamp(pulse, np.r_[rise.passed(index), fall.passed(index)])
            for index, pulse in enumerate(pulses)
        ]
        rise.narrow([lamp for lamp, _ in lamps])
        fall.narrow([lamp for _, lamp in lamps])
    return [rise.edge, fall.edge]


class _Lamp(NamedTuple):
    open_counts: Doubles
    """What each sample would have read through open glass."""
    offset: float


def _fit_lamp(pulse: Pulse, passed: Doubles) -> list[_Lamp]:
    """During the rise and the fall. Each pulse has its own, since the mains drifts in phase."""
    times = np.r_[pulse.rise.times, pulse.fall.times] - pulse.rise.shown[0]
    phases = math.tau * np.outer(times, _RIPPLE_HERTZ)
    waves = np.c_[np.ones_like(times), np.cos(phases), np.sin(phases)]
    basis = np.c_[waves * passed[:, None], np.ones_like(times)]
    *weights, offset = np.linalg.lstsq(basis, np.r_[pulse.rise.counts, pulse.fall.counts])[0]
    return [_Lamp(part, offset) for part in np.split(waves @ weights, [len(pulse.rise.times)])]


class _Search:
    """A grid search for one time constant, and for each trace's lag: its onset plus that constant.

    The lag is the area of the missing light, so it hardly moves when the constant does.
    """

    def __init__(self, traces: list[Trace], window: float, before: float, after: float) -> None:
        self._traces, self._window, self._before, self._after = traces, window, before, after
        self._constant = math.sqrt(_FASTEST * _SLOWEST)
        self._log_span = math.log(_SLOWEST / _FASTEST)
        self._lag_span = float((traces[0].times - traces[0].shown).max())
        self._lags = np.zeros(len(traces))

    @property
    def edge(self) -> Edge:
        return Edge(self._constant, self._lags - self._constant)

    def passed(self, index: int) -> Doubles:
        return self._model(self._traces[index], np.array(self._constant), self._lags[index])

    def narrow(self, lamps: list[_Lamp]) -> None:
        constants = np.clip(self._constant * np.exp(_GRID * self._log_span), _FASTEST, _SLOWEST)
        lags = np.maximum(self._lags[:, None] + _GRID * self._lag_span, _EARLIEST_LAG)
        errors = np.empty((len(lags), len(constants), len(_GRID)))
        for index, (trace, lamp) in enumerate(zip(self._traces, lamps, strict=True)):
            passed = self._model(trace, constants[:, None, None], lags[index, :, None])
            misses = lamp.offset + lamp.open_counts * passed - trace.counts
            errors[index] = (misses**2).sum(axis=2)
        best = errors.min(axis=2).sum(axis=0).argmin()
        self._constant = float(constants[best])
        self._lags = lags[np.arange(len(lags)), errors[:, best].argmin(axis=1)]
        self._log_span *= _NARROWING
        self._lag_span *= _NARROWING

    def _model(self, trace: Trace, constant: Doubles, lag: Doubles) -> Doubles:
        """The share of the open level that each sample receives."""

        def travelled(times: Doubles) -> Doubles:
            since = np.maximum(times - trace.shown - lag + constant, 0)
            return since + constant * np.expm1(-since / constant)

        done = (travelled(trace.times + self._window) - travelled(trace.times)) / self._window
        return self._before + (self._after - self._before) * done
