"""Fitting the crystal's response and speed to probes, in which the whole panel opens and closes.

A probe is a run of open and closed frames. A capture begins with a long one, which gives the shape
of the response, and short ones along the way follow its speed as the glass warms.
"""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Curve, Response
from firmware_py.preprocess.least_squares import least_squares
from firmware_py.preprocess.streamed.stream import Stream

PLACES = (1 + np.array([-1, 0, 1]) * math.sqrt(0.6)) / 2
"""The rows of the glass at which the response is worked out: Gauss's three, from 0 to 1."""
EVEN_LIGHT = np.array([5, 8, 5]) / 18
"""The share of the light that each of those stands for, in an even scene."""

# A fit starts from the best of these time constants and delays, in seconds.
_CONSTANTS, _DELAYS = np.geomspace(0.002, 0.5, 9), (0.0, 0.02, 0.05, 0.1)
# Misses above this share of a step count only by their size, so that a late frame bends nothing.
_OUTLYING = 0.01
# Where samples say nothing of a parameter, this pull to its start decides. It is the share of a
# step that a change by a factor of e must gain.
_PULL = 0.003
_SPEEDS = np.geomspace(1 / 16, 16, 33)
_MOST_SAMPLES = 400
# With this share of a step left, a sample counts half as much towards the levels as one at rest.
_AT_REST = 0.01


class ProbeFit(NamedTuple):
    """What one probe shows. Levels are (channels,), in counts."""

    time: float
    segment: int
    opened: Doubles
    closed: Doubles
    speed: float
    """Of the crystal, over that of the response. NaN if no sample saw it move."""
    misfit: float
    """The RMS miss of the samples, as a share of a whole step."""
    misfit_at_usual_speed: float
    """The same, if the speed is taken to be the response's own."""


class Probe:
    """The samples that depend on one run of open and closed frames alone."""

    def __init__(self, stream: Stream, samples: Integers, first_frame: int) -> None:
        history = stream.history[:, samples]
        # Patterns before the probe have died away, so its first frame stands in for them.
        frames = np.where(stream.is_reference[history], history, first_frame)
        self._drives = list(1 - stream.is_complement[frames].astype(int))
        self._switches = stream.likely_switches(PLACES, samples)[:, None]
        self._windows = stream.windows[samples]
        self.levels = stream.levels[:, samples]
        self.time, self.segment = float(stream.began[samples].mean()), stream.segments[samples[0]]
        self.steps = int(history[-1, -1] - max(history[-1, 0], first_frame))
        """How many changes of frame its samples span."""

    def openness(self, response: Response, light: Doubles, speeds: Doubles) -> Doubles:
        """(speeds, samples): how far open the panel is, with `light` spread over `PLACES`."""
        each = response.mean_openness(
            self._drives, self._switches, self._windows, speeds[:, None, None, None]
        )
        return light @ each.mean(axis=1)

    def fit(self, response: Response, light: Doubles, leak: float | None = None) -> ProbeFit:
        """The levels and the speed. `leak` is closed over open, if it is known."""
        total, speeds = self.levels.sum(axis=0), _SPEEDS
        for _ in range(3):
            openness = self.openness(response, light, speeds)
            misses = np.array([_misses(each, total, leak) for each in openness])
            errors = (misses**2).mean(axis=1) + (_PULL * np.log(speeds)) ** 2 / len(total)
            best = int(errors.argmin())
            speed, shares = float(speeds[best]), openness[best]
            speeds = speed * (speeds / speeds[len(speeds) // 2]) ** (1 / 8)
        # A sample of moving glass is only as good as the response, so those at rest count more.
        weights = 1 / (_AT_REST + abs(shares * (1 - shares)))[:, None]
        closed, opened = np.linalg.lstsq(
            weights * np.c_[1 - shares, shares], weights * self.levels.T
        )[0]
        has_moved = bool((abs(shares - 0.5) < 0.45).any())
        misfit = math.sqrt(np.mean(misses[best] ** 2))
        usual = _misses(self.openness(response, light, np.ones(1))[0], total, leak)
        speed, at_usual_speed = speed if has_moved else math.nan, math.sqrt(np.mean(usual**2))
        return ProbeFit(self.time, self.segment, opened, closed, speed, misfit, at_usual_speed)


def find_probes(stream: Stream, settling: Doubles | float) -> list[Probe]:
    """The probes with a step in them. Patterns take `settling` seconds to fade from a sample."""
    is_probing = stream.is_reference & stream.journal.stands
    starts = np.flatnonzero(is_probing & ~np.r_[False, is_probing[:-1]])
    relevant = stream.relevant(settling + 2 * stream.jitter[stream.history[1:]])
    is_pure = ~(relevant & ~stream.is_reference[stream.history]).any(axis=0)
    samples = np.flatnonzero(stream.usable(0.0) & is_pure)
    firsts = starts[np.searchsorted(starts, stream.history[-1, samples], "right") - 1]
    groups = zip(
        np.unique(firsts), np.split(samples, np.flatnonzero(np.diff(firsts)) + 1), strict=False
    )
    # A sample that was cut short lets more flicker through, and a probe has enough without it.
    windows = stream.windows
    probes = [
        Probe(stream, each[windows[each] > 0.9 * np.median(windows[each])][:_MOST_SAMPLES], first)
        for first, each in groups
    ]
    return [probe for probe in probes if probe.steps]


def fit_response(
    probe: Probe, light: Doubles = EVEN_LIGHT, start: Response | None = None
) -> Response:
    """The response that best explains a probe, searched for from `start` if one is given."""
    total, usual_speed = probe.levels.sum(axis=0), np.ones(1)

    def misses(response: Response) -> Doubles:
        each = _misses(probe.openness(response, light, usual_speed)[0], total)
        return each / (1 + (each / _OUTLYING) ** 2) ** 0.25

    if start is None:
        curves = [Curve(constant, constant / 2, 0.01) for constant in _CONSTANTS]
        trials = (Response(delay, curve, curve) for curve in curves for delay in _DELAYS)
        start = min(trials, key=lambda response: np.sum(misses(response) ** 2))
    delay, unit, origin = start.delay, start.rise.constant, np.array([start.fall, start.rise])

    def varied(changes: Doubles) -> Response:
        fall, rise = origin * np.exp(changes[1:].clip(-4, 4).reshape(2, 3))
        curves = (Curve(max(a, 1e-4), b, min(tail, 0.5)) for a, b, tail in (fall, rise))
        return Response(delay + unit * changes[0], *curves)

    return varied(least_squares(lambda each: np.r_[misses(varied(each)), _PULL * each], 7))


def _misses(openness: Doubles, levels: Doubles, leak: float | None = None) -> Doubles:
    """Levels less the best straight line in the openness, as shares of a whole step."""
    if leak is None:
        shape, levels = openness - openness.mean(), levels - levels.mean()
    else:
        shape = openness + leak / (1 - leak)
    swing = shape @ levels / (shape @ shape + 1e-12)
    return (levels - swing * shape) / max(swing, np.ptp(levels), 1e-9)
