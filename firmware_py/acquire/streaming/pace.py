"""Choosing the beat and the integration time that give the best picture in the time.

The picture's error is predicted for every choice, as the sum of two parts: the patterns that there
is no time for, and the noise in those that are taken. A quick beat lessens the first. It raises the
second, since the samples hold less light and the lag averages neighbouring patterns together.
Errors are mean squares, as shares of the scene's total light.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.flicker import Flicker
from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Response

# These were fitted together, so that the prediction follows the PSNR of 150 simulated captures with
# the pace set by hand: three kinds of panel, 1 to 10,000 lux, flicker, and glass of 20 to 350 ms.
# A usual photograph has DETAIL / m**FALL left after its m coarsest patterns.
_DETAIL, _FALL = 7.5, 0.66
# The shares of the noise that the solver leaves, and of the flicker that preprocessing leaves.
_NOISE_LEFT, _FLICKER_LEFT = 0.72, 0.1
# A ripple under this share of the light cannot be told from drift, so all of it is left.
_FAINT_RIPPLE = 0.001
# The errors of a refresh of unknown phase hide a larger one, from a spread of about these seconds.
_HIDDEN_RIPPLE, _HIDING_SPREAD = 0.006, 0.008
# What a sample of moving glass is off by, as a share of the movement: for the curve's shape, for
# each standard deviation of an unknown refresh, and for the part of a cycle that is not integrated.
_SHAPE_ERROR, _JITTER_ERROR, _GAP_ERROR = 0.015, 0.57, 0.04
# Opening and closing differ, so even a pattern with no signal moves this share of the light.
_IMBALANCE = 0.05
# Samples of one frame share those errors in part: 0 would be not at all, and 1 wholly.
_CORRELATION = 0.67
# A frequency that the lag weakens is harder to restore than its weakness alone would make it.
_LAG_EXPONENT = 1.4
# One sample to a frame can straddle two patterns for seconds on end. It is worth this share, and
# the worth is whole from this many samples to a frame.
_LONE_WORTH, _ENOUGH_SAMPLES = 0.5, 1.15

# What a quicker beat may cost, in dB: with no time limit, against waiting and against the best
# beat, and with one, where it matters only if the patterns run out before the time does.
_WAITING_DB, _BEST_DB, _LIMITED_DB = 0.2, 0.1, 0.02
_ROUNDING_VARIANCE = 1 / 12
# In turns for each frame: the middles of eight bands up to the highest that frames can hold.
_FREQUENCIES = (np.arange(8) + 0.5) / 16


class Pace(NamedTuple):
    """The seconds from one frame to the next, and the integration in the sensor's steps."""

    beat: float
    steps: int


@dataclass(frozen=True)
class Conditions:
    """What is known of the rig and the light. Times are in seconds."""

    response: Response
    is_trusted: bool
    """Whether the response fits the panel. If not, only settled samples count."""
    sweep: float
    """From the first row's change to the last's."""
    spread: float
    """The range in which a row's true time lies."""
    flicker: Flicker
    level: float
    """The open frame's counts in each step."""
    swing: float
    """The same, less the closed frame's."""
    shot_variance: float
    """What each step adds to the variance of a count."""
    step: float
    gap: float
    """The part of the sensor's cycle in which it does not integrate."""
    blind: float = 0.0
    """The part of each beat in which the host is too busy to take a sample's conversions."""


@dataclass(frozen=True)
class Job:
    """What the picture needs."""

    cells: int
    patterns: int
    """As many as are planned."""
    taken: int
    frames_each: int
    seconds: float
    """For frames with patterns. It may be infinite."""
    is_multiplexed: bool


def choose_pace(
    job: Job, rig: Conditions, beats: Doubles, steps: Integers, waiting_steps: int
) -> Pace:
    """The best of these beats and integrations.

    With a time limit that is the one with the least error. Without one it is the quickest that
    gives the picture which waiting would, with integrations of `waiting_steps`.
    """
    errors = np.array([_errors(job, rig, beat, steps) for beat in beats])
    if np.isfinite(job.seconds):
        enough = errors.min() * 10 ** (_LIMITED_DB / 10)
    else:
        waited = np.array([waiting_steps])
        information = job.frames_each / _noise(job, rig, waited, rig.flicker.noise(waited))
        waiting = _picture_error(job, job.patterns, information[:, None, None])[0]
        enough = max(waiting * 10 ** (_WAITING_DB / 10), errors.min() * 10 ** (_BEST_DB / 10))
    quickest = int(np.argmax(errors.min(axis=1) <= enough))
    return Pace(float(beats[quickest]), int(steps[errors[quickest].argmin()]))


def _errors(job: Job, rig: Conditions, beat: float, steps: Integers) -> Doubles:
    """The picture's error with each of the integrations."""
    count = min(job.patterns, job.taken + job.seconds / (beat * job.frames_each))
    window = rig.step * steps.astype(np.float64)
    samples = max(beat - rig.blind, 1e-9) / (window + rig.gap)
    settling = rig.response.seconds_to(0.01) - rig.response.delay + rig.sweep + rig.spread
    settled = (1 - (window + settling) / beat).clip(0)

    jitter = _JITTER_ERROR * rig.spread / 12**0.5 / np.maximum(window, settling / 2)
    # One cell's error is not averaged over the rows, so a raster relies on settled samples alone.
    shape = _SHAPE_ERROR if rig.is_trusted and job.is_multiplexed else 1.0
    doubt = (shape**2 + jitter**2 + (_GAP_ERROR * rig.gap / window) ** 2) * samples**_CORRELATION
    moving = np.outer(doubt, _energies(job, count)[0] + job.is_multiplexed * _IMBALANCE**2)
    ripple = rig.flicker.noise(steps)
    unseen = max(_FAINT_RIPPLE, _HIDDEN_RIPPLE * min(rig.spread / _HIDING_SPREAD, 1))
    ripple = np.hypot(_FLICKER_LEFT * ripple, ripple.clip(max=unseen))
    noise = _noise(job, rig, steps, ripple)[:, None, None]
    passed = _power_passed(rig, beat, window)[:, None, :] ** _LAG_EXPONENT

    worth = job.frames_each * np.interp(samples, (1, _ENOUGH_SAMPLES), (_LONE_WORTH, 1))
    of_moving = (samples * (1 - settled))[:, None, None] * passed / (noise + moving[..., None])
    # A frame has a whole number of settled samples, and one with none is far worse than the mean.
    fewer, share_with_more = np.divmod(samples * settled, 1)
    low, high = (
        _picture_error(job, count, worth[:, None, None] * (of_moving + each[:, None, None] / noise))
        for each in (fewer, fewer + 1)
    )
    return np.where(samples > 0.98, low + share_with_more * (high - low), np.inf)


def _power_passed(rig: Conditions, beat: float, window: Doubles) -> Doubles:
    """The share of the patterns' power that reaches the samples, as (windows, frequencies)."""
    lag = (rig.response.seconds_to(0.1) - rig.response.delay) / np.log(10)
    hertz = (_FREQUENCIES[:, None] + np.arange(-1, 2)) / beat  # With the nearest aliases.
    held = np.sinc(hertz * beat) * np.sinc(hertz * rig.sweep)
    integrated = np.sinc(hertz * window[:, None, None])
    return ((held * integrated) ** 2 / (1 + (2 * np.pi * hertz * lag) ** 2)).sum(axis=2)


def _noise(job: Job, rig: Conditions, steps: Integers, ripple: Doubles) -> Doubles:
    """The variance of a value from one settled sample, with this RMS share of flicker left."""
    counts = _ROUNDING_VARIANCE + rig.shot_variance * steps
    share, factor = (0.5, 4) if job.is_multiplexed else (1.0, 16**2 / job.cells)
    counts = counts + (ripple * share * rig.level * steps) ** 2
    return factor * counts / (rig.swing * steps) ** 2


def _energies(job: Job, count: float) -> tuple[Doubles, Doubles]:
    """The mean square of the values in bands of patterns, and how many each band has."""
    edges = np.geomspace(1, max(count, 2), 13)
    if not job.is_multiplexed:
        return np.full(12, 1 / job.cells), np.diff(edges)
    return -np.diff(_detail_left(job, edges)) / np.diff(edges), np.diff(edges)


def _detail_left(job: Job, count: Doubles | float) -> Doubles:
    return _DETAIL * np.power(count, -_FALL) * (1 - count / job.cells)


def _picture_error(job: Job, count: float, information: Doubles) -> Doubles:
    """`information` is the inverse variance of a value, as (choices, bands, frequencies)."""
    energies, widths = _energies(job, count)
    noise = (1 / (1 / energies[:, None] + information)).mean(axis=2) @ widths
    return _detail_left(job, max(count, 1)) + _NOISE_LEFT * noise
