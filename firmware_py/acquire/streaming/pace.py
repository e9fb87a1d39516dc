"""Choosing the frame period and the integration time that give the best picture in the time.

The picture's error is predicted for every choice, as the sum of two parts: the patterns that there
is no time for, and the noise in those that are taken. A short period lessens the first. It raises
the second, since the samples hold less light and the lag averages neighbouring patterns together.
Errors are mean squares, as shares of the scene's total light.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.flicker import Flicker
from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Response
from firmware_py.preprocess.readings import ROUNDING_VARIANCE

# What a shorter period may cost, in dB: with no time limit, against waiting and against the best
# period, and with one, where it matters only if the patterns run out before the time does.
_WAITING_DB, _BEST_DB, _LIMITED_DB = 0.2, 0.1, 0.02
# In turns for each frame: the middles of eight bands up to the highest that frames can hold.
_FREQUENCIES = (np.arange(8) + 0.5) / 16


@dataclass(frozen=True)
class ErrorModel:
    """The numbers of the prediction that `tests/benchmarks/fit_pace.py` fits."""

    detail: float
    fall: float
    """A usual photograph has detail / m**fall left after its m coarsest patterns."""
    rounding_cost: float
    """Of rounding, over noise of its variance. In dim light it hides a pattern wholly."""
    flicker_left: float
    """The error of a pattern's value, over the ripple in its samples."""
    shape_error: float
    """What a sample of moving glass is off by, as a share of the movement."""
    jitter_error: float
    """The same, for each standard deviation of an unknown refresh."""
    gap_error: float
    """The same, for the part of a cycle that is not integrated."""
    imbalance: float
    """Opening and closing differ, so a pattern with no signal moves this share of the light."""
    lag_exponent: float
    """A frequency that the lag weakens is harder to restore than its power alone would make it."""


# Set between a fit of the script's few rigs and what suits the scoreboard's, which it lacks.
FITTED = ErrorModel(
    detail=13.0,
    fall=0.68,
    rounding_cost=4.0,
    flicker_left=0.6,
    shape_error=0.016,
    jitter_error=0.43,
    gap_error=0.016,
    imbalance=0.034,
    lag_exponent=1.4,
)


class StreamPace(NamedTuple):
    """The seconds from one frame to the next, and the integration in the sensor's steps."""

    period: float
    steps: int
    is_locked: bool = False
    """Whether each frame has one cycle of the sensor, and changes as that begins."""


@dataclass(frozen=True)
class Conditions:
    """What is known of the rig and the light. Times are in seconds."""

    response: Response
    can_unmix: bool
    """Whether the response predicts samples of moving glass. If not, only settled ones count."""
    sweep: float
    """From the first row's change to the last's."""
    spread: float
    """The range in which a row's true time lies."""
    flicker: Flicker
    level: float
    """A usual pattern's counts in each step."""
    swing: float
    """The counts in each step that a value of the scene's whole light would add."""
    shot_variance: float
    """What each step adds to the variance of a count."""
    step: float
    gap: float
    """The part of the sensor's cycle in which it does not integrate."""
    blind: float = 0.0
    """The part of each frame in which the host is too busy to take a sample's conversions."""
    refresh: float = 0.0
    """Frames can come only at multiples of this, if it is not 0."""


@dataclass(frozen=True)
class Workload:
    """What the picture needs."""

    cells: int
    patterns: int
    """As many as are planned."""
    taken: int
    frames_each: int
    seconds: float
    """For frames with patterns. It may be infinite."""


def choose_pace(
    work: Workload,
    rig: Conditions,
    periods: Doubles,
    steps: Integers,
    locked_steps: Integers,
    waiting_steps: int,
) -> StreamPace:
    """The best of these frame periods and integrations, and of those to which frames can lock.

    With a time limit that is the one with the least error. Without one it is the quickest that
    gives the picture which waiting would, with integrations of `waiting_steps`.
    """
    prediction = ErrorForecast(FITTED, work, rig)
    errors = {}
    for period in periods.tolist():
        own = prediction.streamed(period, steps)
        errors[StreamPace(period, int(steps[own.argmin()]))] = float(own.min())
    for each in locked_steps.tolist():
        errors[StreamPace(each * rig.step + rig.gap, each, True)] = prediction.locked(each)
    least = min(errors.values())
    if np.isfinite(work.seconds):
        enough = least * 10 ** (_LIMITED_DB / 10)
    else:
        waiting = prediction.waited(waiting_steps)
        enough = max(waiting * 10 ** (_WAITING_DB / 10), least * 10 ** (_BEST_DB / 10))
    return min(pace for pace, error in errors.items() if error <= enough)


class ErrorForecast:
    """The picture's error at any pace."""

    def __init__(self, model: ErrorModel, work: Workload, rig: Conditions) -> None:
        self._model, self._work, self._rig = model, work, rig
        moving = rig.response.seconds_to(0.01) - rig.response.delay
        self._settling = moving + rig.sweep + rig.spread
        self._hertz, self._glass_power = _power_spectrum(rig.response, 2 * moving)
        self._glass_deviation = (rig.response.seconds_to(0.16) - rig.response.seconds_to(0.84)) / 2

    def waited(self, steps: int) -> float:
        """With one settled sample of each frame."""
        each = np.array([steps])
        information = self._work.frames_each / self._noise(each, self._rig.flicker.noise(each))
        return float(self._picture_error(self._work.patterns, information[:, None, None])[0])

    def streamed(self, period: float, steps: Integers) -> Doubles:
        """With each of the integrations."""
        model, work, rig, count = self._model, self._work, self._rig, self._count(period)
        window = rig.step * steps.astype(np.float64)
        samples = max(period - rig.blind, 1e-9) / (window + rig.gap)
        settled = (1 - (window + self._settling) / period).clip(0)

        moving, noise = self._variances(count, steps, samples)
        passed = self._power_passed(period, window)[:, None, :] ** model.lag_exponent

        of_moving = (samples * (1 - settled))[:, None, None] * passed / (noise + moving)
        # A frame has a whole number of settled samples, and with none is far worse than the mean.
        fewer, share_with_more = np.divmod(samples * settled, 1)
        low, high = (
            self._picture_error(count, work.frames_each * (of_moving + each / noise))
            for each in (fewer[:, None, None], fewer[:, None, None] + 1)
        )
        return np.where(samples > 0.98, low + share_with_more * (high - low), np.inf)

    def locked(self, steps: int) -> float:
        """With one sample of each frame, which has a little of the frames on either side."""
        rig, count = self._rig, self._count(cycle := self._rig.step * steps + self._rig.gap)
        moving, noise = self._variances(count, np.array([steps]), np.ones(1))
        # The change is spread by the glass, down the rows, and by the panel's own refresh.
        spreads = self._glass_deviation, *np.array([rig.sweep, rig.spread, rig.refresh]) / 12**0.5
        shared = math.hypot(*spreads) / math.sqrt(math.tau) / cycle
        passed = np.maximum(1 - 4 * shared * np.sin(np.pi * _FREQUENCIES) ** 2, 0) ** 2
        information = passed**self._model.lag_exponent / (noise + moving)
        return float(self._picture_error(count, self._work.frames_each * information)[0])

    def _count(self, period: float) -> float:
        """The patterns that there is time for."""
        work = self._work
        return min(work.patterns, work.taken + work.seconds / (period * work.frames_each))

    def _variances(
        self, count: float, steps: Integers, samples: Doubles
    ) -> tuple[Doubles, Doubles]:
        """Of a value from one of a frame's `samples`: for moving glass, and for noise."""
        model, rig, window = self._model, self._rig, self._rig.step * steps.astype(np.float64)
        jitter = model.jitter_error * rig.spread / 12**0.5 / np.maximum(window, self._settling / 2)
        shape = model.shape_error if rig.can_unmix else 1.0
        misfit = shape**2 + jitter**2 + (model.gap_error * rig.gap / window) ** 2
        movements = self._energies(count)[0] + model.imbalance**2
        # The samples of one frame share these errors and the ripple, so more do not average them.
        ripple = model.flicker_left * rig.flicker.noise(steps) * np.sqrt(samples)
        moving = np.outer(misfit * samples, movements)[..., None]
        return moving, self._noise(steps, ripple)[:, None, None]

    def _power_passed(self, period: float, window: Doubles) -> Doubles:
        """The share of the patterns' power that reaches the samples, as (windows, frequencies)."""
        hertz = abs(_FREQUENCIES[:, None] + np.arange(-1, 2)) / period  # With the nearest aliases.
        held = np.sinc(hertz * period) * np.sinc(hertz * self._rig.sweep)
        integrated = np.sinc(hertz * window[:, None, None])
        glass = np.interp(hertz, self._hertz, self._glass_power)
        return ((held * integrated) ** 2 * glass).sum(axis=2)

    def _noise(self, steps: Integers, ripple: Doubles) -> Doubles:
        """The variance of a value from one settled sample, with this RMS share of flicker left."""
        rig = self._rig
        counts = (
            self._model.rounding_cost * ROUNDING_VARIANCE
            + rig.shot_variance * steps
            + (ripple * rig.level * steps) ** 2
        )
        return counts / (rig.swing * steps) ** 2

    def _energies(self, count: float) -> tuple[Doubles, Doubles]:
        """The mean square of the values in bands of patterns, and how many each band has."""
        edges = np.geomspace(1, max(count, 2), 13)
        return -np.diff(self._detail_left(edges)) / np.diff(edges), np.diff(edges)

    def _detail_left(self, count: Doubles | float) -> Doubles:
        model = self._model
        return model.detail * np.power(count, -model.fall) * (1 - count / self._work.cells)

    def _picture_error(self, count: float, information: Doubles) -> Doubles:
        """`information` is the inverse variance of a value, as (choices, bands, frequencies)."""
        energies, widths = self._energies(count)
        noise = (1 / (1 / energies[:, None] + information)).mean(axis=2) @ widths
        return self._detail_left(max(count, 1)) + noise


def _power_spectrum(response: Response, seconds: float) -> tuple[Doubles, Doubles]:
    """Frequencies, and the share of the power that the glass passes. It rests by `seconds`."""
    times, interval = np.linspace(0, max(seconds, 1e-3), 128, retstep=True)
    drives = [np.array([[0], [1]]), np.array([[1], [0]])]
    switches, windows = -times[None] - response.delay, np.full(len(times), interval)
    rise, fall = response.mean_openness(drives, switches, windows, np.ones(len(times)))
    impulse = np.diff((rise + 1 - fall) / 2, prepend=0)
    power = np.square(abs(np.fft.rfft(impulse, 2048)), dtype=np.float64)
    return np.linspace(0, 0.5 / interval, len(power)), power
