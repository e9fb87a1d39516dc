"""Fitting the crystal's response and speed to probes, in which the whole panel opens and closes.

A probe is a run of open and closed frames. A capture begins with a long one, which gives the shape
of the response, and short ones along the way follow its speed as the glass warms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Curve, Response
from firmware_py.preprocess.least_squares import least_squares
from firmware_py.preprocess.streamed.stream import Stream

# With three rows, the step of glass as quick as 3 ms can fall between them.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
PLACES = (1 + _NODES) / 2
"""The rows of the glass at which the response is worked out: Gauss's nodes, from 0 to 1."""
EVEN_LIGHT = _WEIGHTS / 2
"""The share of the light that each of those stands for, in an even scene."""

FADED = 0.02
"""A pattern no longer counts when this share of it is left."""

# A fit starts from the best of these time constants and delays, in seconds.
_CONSTANTS, _DELAYS = np.geomspace(0.002, 0.5, 9), (0.0, 0.02, 0.05, 0.1)
# Residuals above this share of a step count only by their size, so a late frame bends nothing.
_OUTLYING = 0.01
# Where samples say nothing of a parameter, this pull to its start decides. It is the share of a
# step that a change by a factor of e must gain.
_PULL = 0.003
# A tail must make the samples so much likelier, since a false one taints settled samples too.
_TAIL_ODDS = 1000
_SPEEDS = np.geomspace(1 / 16, 16, 33)
_MOST_SAMPLES = 400
# With this share of a step left, a sample counts half as much towards the levels as one at rest.
_AT_REST = 0.01
# The seconds by which a step may be mistimed though the driver saw the refresh. It is generous,
# since probes in a row share much of that error.
_TIMING_ERROR = 4e-4


class ProbeFit(NamedTuple):
    """What one probe shows. Levels are (channels,), in counts."""

    time: float
    segment: int
    opened: Doubles
    closed: Doubles
    speed: float
    """Of the crystal, over that of the response. NaN if no sample saw it move."""
    speed_error: float
    """The standard error of its logarithm."""
    misfit: float
    """The RMS residual of the samples, as a share of a whole step."""
    misfit_at_usual_speed: float
    """The same, if the speed is taken to be the response's own."""


@dataclass(frozen=True)
class Probe:
    """The samples that depend on one run of open and closed frames alone."""

    drives: list[Integers]
    """For each sample, whether each of its last few frames was open, oldest first."""
    switches: Doubles
    """(frames - 1, guesses, PLACES, samples): when the later ones came, from the sample's start."""
    windows: Doubles
    levels: Doubles
    """(channels, samples)"""
    steps: int
    """How many changes of frame its samples span."""
    time: float = 0.0
    segment: int = 0

    @classmethod
    def of(cls, stream: Stream, samples: Integers, first_frame: int) -> "Probe":
        history = stream.history[:, samples]
        # Patterns before the probe have died away, so its first frame stands in for them.
        frames = np.where(stream.is_reference[history], history, first_frame)
        return cls(
            list(1 - stream.is_complement[frames].astype(int)),
            stream.likely_switches(PLACES, samples),
            stream.windows[samples],
            stream.levels[:, samples],
            int(history[-1, -1] - max(history[-1, 0], first_frame)),
            float(stream.began[samples].mean()),
            stream.segments[samples[0]],
        )

    def openness(
        self, response: Response, light: Doubles = EVEN_LIGHT, speed: Doubles | float = 1.0
    ) -> Doubles:
        """How far open the panel is in each sample, with `light` spread over `PLACES`.

        Several speeds give a row each.
        """
        speeds = np.asarray(speed)[..., None, None, None]
        switches = self.switches[:, None] if np.ndim(speed) else self.switches
        return light @ response.mean_openness(self.drives, switches, self.windows, speeds).mean(-3)

    def fit(self, response: Response, light: Doubles, leak: float | None = None) -> ProbeFit:
        """The levels and the speed. `leak` is closed over open, if it is known."""
        total, speeds = self.levels.sum(axis=0), _SPEEDS
        for _ in range(3):
            parts = np.array_split(speeds, 1 + len(total) // 100)  # To bound the memory.
            openness = np.concatenate([self.openness(response, light, part) for part in parts])
            squares = np.array([np.sum(_residuals(each, total, leak) ** 2) for each in openness])
            best = int((squares + (_PULL * np.log(speeds)) ** 2).argmin())
            speed, shares = float(speeds[best]), openness[best]
            speeds = speed * (speeds / speeds[len(speeds) // 2]) ** (1 / 8)
        # A sample of moving glass is only as good as the response, so those at rest count more.
        weights = 1 / (_AT_REST + abs(shares * (1 - shares)))[:, None]
        closed, opened = np.linalg.lstsq(
            weights * np.c_[1 - shares, shares], weights * self.levels.T
        )[0]
        misfit = math.sqrt(squares[best] / len(total))
        usual = math.sqrt(np.mean(_residuals(self.openness(response, light), total, leak) ** 2))
        error = self._speed_error(response, light, misfit)
        speed = speed if (abs(shares - 0.5) < 0.45).any() else math.nan
        return ProbeFit(self.time, self.segment, opened, closed, speed, error, misfit, usual)

    def _speed_error(self, response: Response, light: Doubles, misfit: float) -> float:
        """From the samples' noise, and because a step that comes late looks like a slow one."""
        jitter = float(np.ptp(self.switches[-1], axis=0).max()) / 2
        late = math.hypot(_TIMING_ERROR, jitter / 4) / math.sqrt(max(self.steps, 1))
        usual, quicker = self.openness(response, light, np.exp([0, 0.1]))
        delayed = self.openness(replace(response, delay=response.delay + late), light)
        slope = (quicker - usual) / 0.1
        strength = math.hypot(float(np.linalg.norm(slope)), 1e-9)
        return math.hypot(slope @ (delayed - usual) / strength, misfit, _PULL / 3) / strength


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
        Probe.of(
            stream, each[windows[each] > 0.9 * np.median(windows[each])][:_MOST_SAMPLES], first
        )
        for first, each in groups
    ]
    return [probe for probe in probes if probe.steps]


def fit_response(
    probe: Probe, light: Doubles = EVEN_LIGHT, start: Response | None = None
) -> Response:
    """The response that best explains a probe, searched for from `start` if one is given."""
    total = probe.levels.sum(axis=0)

    def residuals(response: Response) -> Doubles:
        each = _residuals(probe.openness(response, light), total)
        return each / (1 + (each / _OUTLYING) ** 2) ** 0.25

    if start is None:
        curves = [Curve(constant, constant / 2) for constant in _CONSTANTS.tolist()]
        trials = (Response(delay, curve, curve) for curve in curves for delay in _DELAYS)
        start = min(trials, key=lambda response: np.sum(residuals(response) ** 2))
    quick = _refined(start, residuals, has_tail=False)
    if quick.seconds_to(0.01) < np.median(probe.windows):
        return quick  # Samples that outlast the whole step cannot tell its shape.
    slow = _refined(start, residuals, has_tail=True)
    without, with_tail = (np.sum(residuals(each) ** 2) for each in (quick, slow))
    return slow if with_tail * _TAIL_ODDS ** (2 / len(total)) < without else quick


def _refined(start: Response, residuals: Callable[[Response], Doubles], has_tail: bool) -> Response:
    origin = np.array([start.fall, start.rise])

    def varied(changes: Doubles) -> Response:
        times = np.maximum(origin * np.exp(changes[1:5].clip(-4, 4).reshape(2, 2)), 1e-4)
        fall, rise = (Curve(*each) for each in times.tolist())
        response = Response(start.delay + start.rise.constant * float(changes[0]), fall, rise)
        if not has_tail:
            return response
        # Slower than the curves, for which it would otherwise stand in.
        slow = max(fall.seconds_to(0.1), rise.seconds_to(0.1)) * (1 + math.exp(min(changes[6], 2)))
        share = min(abs(start.tail + 0.1 * float(changes[5])), 0.5)
        return replace(response, tail=share, tail_constant=slow)

    count = 7 if has_tail else 5
    return varied(least_squares(lambda each: np.r_[residuals(varied(each)), _PULL * each], count))


def _residuals(openness: Doubles, levels: Doubles, leak: float | None = None) -> Doubles:
    """Levels less the best straight line in the openness, as shares of a whole step."""
    if leak is None:
        shape, levels = openness - openness.mean(), levels - levels.mean()
    else:
        shape = openness + leak / (1 - leak)
    swing = shape @ levels / (shape @ shape + 1e-12)
    return (levels - swing * shape) / max(swing, np.ptp(levels), 1e-9)
