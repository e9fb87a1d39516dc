"""One channel of settled readings: its fit of the light, its noise, and each line's value."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.preprocess.detector import Linearisation
from firmware_py.preprocess.edge_loss import EdgeLoss
from firmware_py.preprocess.nuisance import Nuisance, Prediction, Samples
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import (
    noise_about_trend,
    outlier_weights,
    running_median,
)
from firmware_py.preprocess.takes import TakeModel
from firmware_py.preprocess.terms import Term

# As a share of the total light. Readings with less noise, or none that shows, may be exact.
_LEAST_NOISE = 1e-7
# The usual size of an offset: where a closed frame tells the leak, and where none does.
_SLIGHT_OFFSET, _OFFSET = 0.02, 0.3
# The fit ends when a step moves the samples by under this share of their noise.
_SETTLED, _MOST_STEPS = 0.1, 16


class Layout:
    """The samples in the lines of some readings, none of which is lost. Channels share it."""

    def __init__(self, readings: Readings) -> None:
        plan, self.readings = readings.plan, readings
        self.is_pattern = plan.rows != plan.reference_row
        """For each line."""
        has_complement = np.isfinite(readings.complements).all(axis=0)
        has_complement &= readings.is_paired | ~self.is_pattern
        self.lines = np.arange(len(plan.rows)).repeat(1 + has_complement)
        """For each sample, its line."""
        self.is_complement = np.diff(self.lines, prepend=-1) == 0
        self.is_open, self.is_closed = (
            ~self.is_pattern[self.lines] & (self.is_complement == side) for side in (False, True)
        )
        self.flat = np.ones(len(plan.rows))
        """Each line's value for an even scene, as a share of the total."""
        self.patterns = replace(plan, rows=plan.rows[self.is_pattern])
        self.flat[self.is_pattern] = self.patterns.values_of(np.ones(plan.unknowns)) / plan.unknowns
        closed = 0 if readings.is_signed else plan.closed_value
        self.slopes = np.where(self.is_complement, -1, 1) / (1 - closed)
        """How much of its line's value each sample has."""
        self.even = self.slopes * (self.flat[self.lines] - closed) + self.is_complement
        """Each sample's openness for an even scene."""
        self.is_anchor = (
            np.ones(len(plan.rows), np.bool_) if readings.is_paired else self._repeated()
        )
        """The lines that tell the light, whatever the scene."""
        self.is_repeat = (self.is_anchor & self.is_pattern & (not readings.is_paired))[self.lines]
        is_known = ~self.is_pattern[self.lines] | self.is_repeat
        self.takes = TakeModel(2 * self.lines + self.is_closed, self.slopes * ~is_known)

    def by_line(self, series: Doubles) -> Doubles:
        """The sums over each line's samples."""
        return np.bincount(self.lines, series).astype(np.float64)

    def in_samples(self, of_patterns: Doubles) -> Doubles:
        """For each sample, what its line has of something, or 0 for a reference."""
        of_lines = np.zeros(len(self.is_pattern))
        of_lines[self.is_pattern] = of_patterns
        return of_lines[self.lines]

    def _repeated(self) -> Mask:
        """The lines of the row that repeats most, of those that span a fair part of the table."""
        rows = self.readings.plan.rows
        names, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
        lasts = len(rows) - 1 - np.unique(rows[::-1], return_index=True)[1]
        counts[(counts < 2) | (lasts - firsts < len(rows) / 4)] = 0
        return rows == (names[counts.argmax()] if counts.any() else -1)


class Lines(NamedTuple):
    """Each line's value and its variance, in the readings' unit and the first line's light."""

    values: Doubles
    variances: Doubles
    total: float
    noise: float | None
    """The standard deviation of a sound line's value, if the readings tell it."""


class SettledChannel:
    """Its light is in shares of the open level less the closed one."""

    def __init__(self, layout: Layout, channel: int, curve: Linearisation | None) -> None:
        readings, lines, self._layout = layout.readings, layout.lines, layout
        sides = readings.complements[channel, lines], readings.levels[channel, lines]
        levels = np.where(layout.is_complement, *sides)
        closed = float(np.median(levels[layout.is_closed])) if layout.is_closed.any() else 0.0
        opens = levels[layout.is_open] if layout.is_open.any() else 2 * abs(levels)
        self._is_blind = layout.is_closed.any() and np.median(opens) == closed
        self._unit = float(np.median(opens)) - closed or float(abs(levels).max()) or 1.0
        # A closed level that is no share of the light comes from the detector.
        leak = np.clip(closed / self._unit, 0, 1)
        self._levels = (levels - closed) / self._unit + leak
        samples = Samples(
            self._levels,
            readings.times[lines],
            readings.segments[lines],
            has_closed=bool(layout.is_closed.any()),
            is_table=not readings.least_variance,
        )
        self.nuisance = Nuisance(samples, layout.takes.count, curve)
        self._usual_offset = _SLIGHT_OFFSET if samples.has_closed else _OFFSET
        self._measure_noise()
        # Without this start, the lamp would follow a spoiled reference.
        if len(light := self._anchors()) > 1:
            errors = np.zeros(len(layout.is_anchor))
            errors[layout.is_anchor] = light - running_median(light, 2, "edge")
            self.nuisance.weights = outlier_weights(errors[lines] / np.sqrt(2 * self._variances))

    def fit(self, edge_loss: EdgeLoss) -> Lines:
        layout, nuisance, terms = self._layout, self.nuisance, self._terms(edge_loss)
        may_be_exact = not layout.readings.is_paired and (self._noise or 0) < _LEAST_NOISE
        for _ in range(_MOST_STEPS):
            before = nuisance.openness
            unknown = self._value_variances(before - layout.even, may_be_exact)
            nuisance.step(Prediction(layout.even, layout.takes, unknown, terms), self._variances)
            self._measure_noise()
            if np.mean((nuisance.openness - before) ** 2 / self._variances) < _SETTLED**2:
                break
            may_be_exact &= nuisance.multiples.keys() <= {"leak", "repeated row"}
        return self._lines(edge_loss)

    @property
    def offset(self) -> float:
        """What all values had in common though no frame showed it, as a share of the total."""
        return self._usual_offset * float(np.sum(self.nuisance.multiples.get("offset", 0)))

    @property
    def level_at_half(self) -> float:
        """What half of the light reads, as a share of what all of it does."""
        levels = np.linspace(0, 1, 101)
        return float(np.interp(0.5, self.nuisance.straightened(levels), levels))

    def sum_changes(self) -> Doubles:
        """From each pair's sum to the next, beyond their trend, in the levels as they were read."""
        above, below = (self.nuisance.straightened(self._levels + side) for side in (1e-3, -1e-3))
        gains = self._layout.by_line(((above - below) / 2e-3) ** 2)
        changes = np.diff(self._anchors())
        trend = changes[len(changes) // 8 :].mean()
        return (changes - trend) / np.sqrt(gains[1:] + gains[:-1] + 1e-9)

    def _terms(self, edge_loss: EdgeLoss) -> list[Term]:
        layout, readings = self._layout, self._layout.readings
        terms = [Term("repeated row", [layout.is_repeat * 1.0], False)] * bool(
            layout.is_repeat.any()
        )
        if readings.plan.has_complements and not readings.is_paired:
            terms.append(
                Term(
                    "offset",
                    [self._usual_offset * abs(layout.slopes) * layout.is_pattern[layout.lines]],
                )
            )
        if not readings.is_signed:
            terms += edge_loss.terms(lambda shares: layout.in_samples(shares) * layout.even)
        return terms

    def _value_variances(self, signal: Doubles, may_be_exact: bool) -> Doubles:
        layout, plan = self._layout, self._layout.readings.plan
        if not plan.has_complements:
            return np.full(len(signal), 1 / _LEAST_NOISE)  # Single cells do not average out.
        variances = layout.takes.likely_variances(signal)
        if may_be_exact:
            # One bright cell adds to all values alike, or to long runs of them, as a fault would.
            bright = (1 + np.sum((signal / layout.slopes) ** 2)) / plan.unknowns
            variances = variances + len(signal) * bright**2
        return variances

    def _anchors(self) -> Doubles:
        """The light that each anchor measured."""
        layout, nuisance = self._layout, self.nuisance
        is_counted = layout.readings.is_paired | ~layout.is_complement
        return layout.by_line(nuisance.lamp * nuisance.openness * is_counted)[layout.is_anchor]

    def _measure_noise(self) -> None:
        """Set the samples' variances, by the scatter of the anchors and of the closed frames."""
        layout, lamp = self._layout, self.nuisance.lamp
        places = np.flatnonzero(layout.is_anchor).astype(np.float64)
        self._noise = noise = noise_about_trend(places, self._anchors())
        variance = np.array((noise or 0) ** 2 / (1 + layout.readings.is_paired))
        if noise is None and not layout.is_anchor.any() and layout.is_open.any():
            # Takes of row 0 that lie close together differ by noise, and not by drift.
            variance = np.var((lamp * self.nuisance.openness)[layout.is_open])
        closed = (lamp * self.nuisance.openness)[layout.is_closed]
        floor = noise_about_trend(np.arange(len(closed), dtype=np.float64), closed)
        if floor is None and len(closed) > 2 and not layout.readings.is_paired:
            floor = float(closed.std(ddof=1))  # Too few for a trend, but they have next to none.
        if noise and floor is not None:
            # Variance grows with the level, from that of closed frames to that of open ones.
            variance = variance + min(floor**2 - variance, variance) * (1 - layout.even).clip(0, 1)
        least = max(layout.readings.least_variance / self._unit**2, _LEAST_NOISE**2)
        self._variances = variance.clip(least) / lamp**2

    def _lines(self, edge_loss: EdgeLoss) -> Lines:
        layout, nuisance, readings = self._layout, self.nuisance, self._layout.readings
        repeated = nuisance.multiples.get("repeated row", 0) * layout.is_repeat
        signal, slopes = nuisance.openness + repeated - layout.even, layout.slopes
        energies = layout.by_line(slopes**2)
        values = layout.flat + layout.by_line(slopes * signal) / energies
        values[layout.is_pattern] = edge_loss.restored(
            values[layout.is_pattern], nuisance.multiples
        )
        sound = layout.by_line(slopes**2 * self._variances) / energies**2
        variances = layout.by_line(slopes**2 * self._variances / nuisance.weights)
        variances += (
            layout.by_line(slopes * nuisance.openness * np.sqrt(nuisance.lamp_errors())) ** 2
        )
        # An offset that no closed frame rules out is light that leaks, and is in row 0 too.
        is_leak = not (layout.is_closed.any() or readings.is_signed)
        total = 1 - is_leak * float(np.clip(self.offset, 0, 0.5))
        unit = self._unit * float(nuisance.lamp[0])
        noise = None
        if self._noise is not None or readings.least_variance:
            is_exact = not readings.least_variance and (self._noise or 0) < _LEAST_NOISE
            noise = 0.0 if is_exact else abs(unit) * math.sqrt(np.median(sound))
        has_total = layout.is_open.any() or not readings.is_signed
        variances *= (unit / energies) ** 2
        unit *= not self._is_blind  # As a band may be that the lamp lacks. It saw no picture.
        return Lines(unit * values, variances, unit * total if has_total else math.nan, noise)
