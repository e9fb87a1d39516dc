"""What a stream's samples should read for a given picture, and how far off that may be."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.crystal import Response
from firmware_py.preprocess.edge_loss import EdgeLoss
from firmware_py.preprocess.streamed.deconvolve import Deconvolution
from firmware_py.preprocess.streamed.mixing import build_mixing, light_by_place
from firmware_py.preprocess.streamed.refresh import refresh_error
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.preprocess.streamed.tuning import TUNING
from firmware_py.preprocess.takes import TakeModel
from firmware_py.preprocess.terms import Term
from kernels.arrays import Floats

# The shapes of light that may come and go with a change of pattern. More fit noise instead.
_TRANSIENTS = 10
# Of the curve in time by which that light changes.
_KNOT_SECONDS, _MOST_KNOTS = 4.0, 16
# Of the sawtooth by which an unseen refresh delays the rows.
_HARMONICS = (1, 2, 3)


class SampleModel:
    """It is the same for all colour channels. Light is in counts, without leak or drift."""

    def __init__(
        self, stream: Stream, response: Response, misfit: float, speeds: Doubles, profiles: Floats
    ) -> None:
        """`misfit` is the response's own, and `speeds` are the crystal's at each sample."""
        mixing = build_mixing(stream, response, speeds, profiles)
        self.stream, self.deconvolution = stream, Deconvolution(stream.plan, mixing.operator)
        self.shares = mixing.shares
        """(HISTORY, samples): how much of each sample's light is that frame's."""
        self.pattern_share = (mixing.shares * ~stream.is_reference[stream.history]).sum(axis=0)
        """(samples,): how much of it comes from patterns, and not from a probe."""
        shares = self.shares / np.maximum(self.shares.sum(axis=0), 0.1)
        self._done = done = np.cumsum(shares[::-1], axis=0)[::-1][1:].clip(0, 1)
        self._midway = 4 * done * (1 - done)
        """(HISTORY - 1, samples): 1 half way through a change of frame, and 0 at either end."""
        self.moving = (2 * self._cells_changed() * np.sqrt(self._midway)).sum(axis=0).clip(max=1)
        """(samples,): from 0 if the cells were at rest, to 1 in the middle of a change."""
        self.leading = np.take_along_axis(stream.history, self.shares.argmax(axis=0)[None], 0)[0]
        """(samples,): the frame that gave most of its light."""
        rows = stream.rows[stream.history]
        slopes = self.shares * ~stream.is_reference[stream.history] / stream.plan.value_scale
        is_own = rows == stream.rows[self.leading]
        signs = np.where(stream.is_complement[stream.history], -1, 1)
        self.takes = TakeModel(stream.rows[self.leading], (slopes * signs * is_own).sum(axis=0))
        self.crosstalk = (slopes**2 * ~is_own).sum(axis=0)
        """(samples,): the sum of the squared shares of the values of other takes."""
        self._reference, self._response, self._profiles = mixing.reference, response, profiles
        self._speeds = speeds
        self._shape_error = max(TUNING.shape_error, misfit)

    def expected(self, picture: Floats, total: float) -> Doubles:
        """Each sample of a flat picture, whose open frame has this `total`."""
        return (
            self.deconvolution.samples_of(picture)
            + total * light_by_place(picture, self._profiles) @ self._reference
        )

    def refresh_error(self, picture: Floats, residuals: Doubles, weights: Doubles) -> Doubles:
        """The part of `residuals` that comes from a refresh whose phase the driver did not know."""
        stream = self.stream
        if not (stream.plan.has_complements and np.median(stream.journal.frames["spread"])):
            return np.zeros(len(residuals))
        lights, values_of = self._profiles * picture, self.deconvolution.values_of
        return refresh_error(
            stream, self._response, self._speeds, lights, values_of, residuals, weights
        )

    def terms(self, edge_loss: EdgeLoss) -> list[Term]:
        """The light that the crystal's curve leaves out, for the fit of the light."""
        stream = self.stream
        if not stream.plan.has_complements:
            return []
        seconds = stream.began - stream.began[0]
        places = seconds / max(seconds[-1] / _MOST_KNOTS, _KNOT_SECONDS)
        hats = ((1 - abs(places - knot)).clip(0) for knot in range(math.ceil(places[-1]) + 1))

        def in_samples(lost: Doubles) -> Doubles:
            return (self.shares * lost[stream.rows][stream.history]).sum(axis=0) / 2

        return [
            Term(
                "transients",
                self._in_motion(TUNING.transient, self._transients()),
                is_optional=False,
            ),
            Term("warming", self._in_motion(TUNING.warming, hats), is_optional=False),
            *edge_loss.terms(in_samples),
        ]

    def _in_motion(self, size: float, shapes: Iterable[Doubles]) -> list[Floats]:
        return [(size * self.moving * shape).astype(np.float32) for shape in shapes]

    def moving_edges(self, edge_loss: EdgeLoss) -> Term:
        """A cell that opens less far also moves differently, into that frame and out of it."""
        stream, early = self.stream, np.sqrt(self._midway)
        steps = edge_loss.light_by_step(stream.rows, stream.is_complement)
        shapes = self._midway, early * self._done, early * (1 - self._done)
        sums = (
            (shape * each[stream.history[1:]]).sum(axis=0) for each in steps for shape in shapes
        )
        columns = [(TUNING.moving_edges * each).astype(np.float32) for each in sums]
        return Term("moving edge loss", columns)

    def _transients(self) -> Iterator[Doubles]:
        """The shapes of light that may come and go with every change of pattern.

        Opening and closing cells do not cancel while they move. That is a share of all the light,
        so what the response gets wrong of it can outweigh a fine pattern.
        """
        stream = self.stream
        ages = (
            2 * stream.jitter[stream.history[1:]] - stream.switches(0.0)[1:] - self._response.delay
        )
        changed = self._cells_changed()
        length = (self._response.seconds_to(0.01) - self._response.delay) / self._speeds + float(
            np.median(stream.journal.frames["sweep"] + 4 * stream.jitter)
        )
        # Close together at first, where the crystal moves fastest.
        since, until = (
            np.sqrt(age.clip(0) / length) * _TRANSIENTS for age in (ages, ages + stream.windows)
        )

        def shape(number: int) -> Doubles:
            before, after = (np.tanh(age - number - 1) for age in (since, until))
            width = (2 * number + 2) * length / _TRANSIENTS**2
            return (changed * (after - before)).sum(axis=0) * width / stream.windows

        yield (self.shares[1:] * (changed == 1)).sum(axis=0)  # Within a pair.
        yield from map(shape, range(_TRANSIENTS))

    def variance(
        self, picture: Floats, total: float, unknown: Doubles, torn_left: float
    ) -> Doubles:
        """Of each sample, from errors in the response and in the times of the frames.

        Only a step that a sample is in the middle of can be wrong. `unknown` is the mean square of
        the part of each sample's steps that the picture does not have yet.
        """
        stream, response = self.stream, self._response
        history, spreads = stream.history, stream.journal.frames["spread"]
        times = np.linspace(0, response.seconds_to(0.05) - response.delay, 20)
        imbalance = max(
            np.abs(response.rise.remaining(times) - response.fall.remaining(times)).max(), 0.03
        )
        common = (total * imbalance / 2 * self._cells_changed() * stream.plan.closed_value) ** 2

        levels = self._settled_levels(self.deconvolution.values_of(picture), total)
        steps = np.diff(levels[history], axis=0) ** 2 + unknown
        variance = self._shape_error**2 * (steps + TUNING.imbalance_left**2 * common)
        # The refresh's phase shifts rows this way and that, whereas a late host shifts them all.
        usual = float(np.median(spreads))
        slope = 1 / np.hypot(stream.windows, 0.8 * times[-1] / self._speeds) / math.sqrt(12)
        variance += (
            TUNING.late_factor * slope * np.where(spreads > 1.2 * usual, spreads, 0)[history[1:]]
        ) ** 2 * (steps + common)
        if usual:
            torn = self._torn_powers(picture)
            each = torn[stream.rows % len(torn)] / stream.plan.value_scale**2
            steps = (
                2 * (each[history[1:]] + each[history[:-1]]) + unknown + common * torn[0] / total**2
            )
            variance += torn_left * (slope * usual) ** 2 * steps
        return (self._midway * variance).sum(axis=0)

    def _cells_changed(self) -> Doubles:
        """(HISTORY - 1, samples): the share of the cells that each change of pattern moves."""
        stream = self.stream
        now, before = stream.history[1:], stream.history[:-1]
        is_pattern = ~(stream.is_reference[now] | stream.is_reference[before]) & (now != before)
        return is_pattern * np.where(stream.rows[now] == stream.rows[before], 1.0, 0.5)

    def _settled_levels(self, values: Doubles, total: float) -> Doubles:
        """What each frame would read if it had waited, from the value of every row."""
        stream = self.stream
        values = np.where(stream.is_reference, total, values[stream.rows % len(values)])
        closed = stream.plan.closed_value
        return (np.where(stream.is_complement, closed, 1) * values - closed * total) / (1 - closed)

    def _torn_powers(self, picture: Floats) -> Doubles:
        """Each row's mean square value under a sawtooth down the glass, over all phases."""
        turns, powers = 2 * np.pi * self.stream.places(), np.zeros(1)
        for harmonic in _HARMONICS:
            for wave in (np.cos, np.sin):
                values = self.deconvolution.values_of(
                    (picture * wave(harmonic * turns)).astype(np.float32)
                )
                powers = powers + values**2 / harmonic**2
        return powers / sum(harmonic**-2.0 for harmonic in _HARMONICS)
