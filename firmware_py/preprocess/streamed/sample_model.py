"""What a stream's samples should read for a given picture, and how far off that may be."""

import math
from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.crystal import Response
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.preprocess.fineness import unlike_neighbours
from firmware_py.preprocess.streamed.deconvolve import Deconvolution
from firmware_py.preprocess.streamed.mixing import build_mixing, light_by_place
from firmware_py.preprocess.streamed.refresh import refresh_error
from firmware_py.preprocess.streamed.stream import Stream
from kernels.arrays import Floats

# These were swept as those of the channel's estimate were.
# The least share of a step by which the response is taken to be wrong in mid-step.
_SHAPE_ERROR = 0.01
# What the transients leave of the imbalance between opening and closing cells.
_IMBALANCE_LEFT = 0.3
# A late write tears the frame, which does this many times the harm of an even delay.
_LATE_FACTOR = 2.0
# The shapes of light that may come and go with a change of pattern. More fit noise instead.
_TRANSIENTS = 10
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
        done = np.cumsum(shares[::-1], axis=0)[::-1][1:].clip(0, 1)
        self._midway = 4 * done * (1 - done)
        """(HISTORY - 1, samples): 1 half way through a change of frame, and 0 at either end."""
        self.moving = (2 * self._cells_changed() * np.sqrt(self._midway)).sum(axis=0).clip(max=1)
        """(samples,): from 0 if the cells were at rest, to 1 in the middle of a change."""
        self._reference, self._response, self._profiles = mixing.reference, response, profiles
        self._speeds = speeds
        self._shape_error = max(_SHAPE_ERROR, misfit)

    def expected(self, picture: Floats, total: float) -> Doubles:
        """Each sample of a flat picture, whose open frame has this `total`."""
        return (
            self.deconvolution.samples_of(picture)
            + total * light_by_place(picture, self._profiles) @ self._reference
        )

    def refresh_error(self, picture: Floats, misses: Doubles, weights: Doubles) -> Doubles:
        """The part of `misses` that comes from a refresh whose phase the driver did not know."""
        stream = self.stream
        if not (stream.plan.is_multiplexed and np.median(stream.journal.frames["spread"])):
            return np.zeros(len(misses))
        lights, values_of = self._profiles * picture, self.deconvolution.values_of
        return refresh_error(
            stream, self._response, self._speeds, lights, values_of, misses, weights
        )

    def transients(self) -> Doubles:
        """(shapes, samples): light that may come and go with every change of pattern.

        Opening and closing cells do not cancel while they move. That is a share of all the light,
        so what the response gets wrong of it can outweigh a fine pattern.
        """
        stream = self.stream
        if not stream.plan.is_multiplexed:
            return np.zeros((0, len(stream.began)))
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

        in_pair = (self.shares[1:] * (changed == 1)).sum(axis=0)
        return self.moving * np.array([in_pair, *map(shape, range(_TRANSIENTS))])

    def edges(self, picture: Floats) -> tuple[Doubles, Doubles]:
        """`unlike_neighbours` in a flat picture's light, for all rows and for each sample."""
        plan, light = self.stream.plan, picture.clip(0).astype(np.float64)
        if not isinstance(plan, HadamardPlan) or not light.any():
            return np.zeros(plan.row_count), np.zeros(len(self.stream.began))
        rows = unlike_neighbours(replace(plan, rows=np.arange(plan.row_count)), light).sum(axis=0)
        return rows, (self.shares * rows[self.stream.rows[self.stream.history]]).sum(axis=0)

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
        common = (total * imbalance / 2 * self._cells_changed() * stream.plan.is_multiplexed) ** 2

        levels = self._settled_levels(self.deconvolution.values_of(picture), total)
        steps = np.diff(levels[history], axis=0) ** 2 + unknown
        variance = self._shape_error**2 * (steps + _IMBALANCE_LEFT**2 * common)
        # The refresh's phase shifts rows this way and that, whereas a late host shifts them all.
        usual = float(np.median(spreads))
        slope = 1 / np.hypot(stream.windows, 0.8 * times[-1] / self._speeds) / math.sqrt(12)
        variance += (
            _LATE_FACTOR * slope * np.where(spreads > 1.2 * usual, spreads, 0)[history[1:]]
        ) ** 2 * (steps + common)
        if usual:
            torn = self._torn_powers(picture)
            each = torn[stream.rows % len(torn)] / (1 + stream.plan.is_multiplexed) ** 2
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
        if stream.plan.is_multiplexed:
            return (total + np.where(stream.is_complement, -values, values)) / 2
        return values * ~stream.is_complement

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
