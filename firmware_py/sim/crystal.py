"""The liquid crystal of each cell, and the light that it passes as a sum of exponentials.

A cell's director relaxes exponentially towards a goal, at one rate to open and another to close.
Its transmittance is a polynomial of the director. So until the cell's next change, it passes a
settled amount of light plus one exponential for each power of the distance still to go.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval

from firmware_py.base.arrays import Doubles
from firmware_py.sim.settings import SimSettings


class StepShape(NamedTuple):
    """How a kind of glass goes from closed to open."""

    transmittance: tuple[float, ...]
    """The coefficients of a polynomial of the director, which rises from (0, 0) to (1, 1)."""
    layers: tuple[tuple[float, float], ...] = ((1.0, 1.0),)
    """For each part of the crystal that moves by itself: its share of the light, and its speed."""


SHAPES = {
    "s": StepShape((0, 0, 3, -2)),
    "exponential": StepShape((0, 1)),
    "lopsided": StepShape((0, 0, 0, 4, -3)),
    "tail": StepShape((0, 0, 3, -2), ((0.92, 1.0), (0.08, 1 / 6))),
}

# Stands in for glass that takes no time.
_SHORTEST_RESPONSE_MS = 1e-9


def glass_time(age: Doubles, settings: SimSettings) -> Doubles:
    """The time in which cold glass would move as far as this glass has, `age` seconds on."""

    def warming(age: Doubles) -> Doubles:
        constant = settings.glass_warm_up_seconds
        return age + settings.glass_warm_up * (age + constant * np.expm1(-age / constant))

    whole, before = warming(age), warming(np.minimum(age, settings.speed_change_at))
    return before + settings.speed_change * (whole - before)


class Crystal:
    """The cells of the aperture, row by row as the glass has them. All times are `glass_time`."""

    def __init__(self, swing: Doubles, settings: SimSettings) -> None:
        """`swing` is (rows, columns, channels): the light that opening each cell adds."""
        shape = SHAPES[settings.crystal]
        rows, columns, channels = swing.shape
        self.swing, self._curve = swing, Polynomial(shape.transmittance)
        powers = np.arange(1, len(shape.transmittance))
        self._taylor = [(self._curve.deriv(k) / math.factorial(k)).coef for k in powers]
        self._shares, speeds = np.transpose(shape.layers)
        response_ms = np.maximum([settings.rise_ms, settings.fall_ms], _SHORTEST_RESPONSE_MS)
        self._director_rates = np.outer(speeds, _time_constants(shape) / (response_ms / 1000))
        """(layers, 2): of opening and of closing."""
        self.rates = np.append(0, np.multiply.outer(self._director_rates, powers))
        """(terms,): the rate at which each term decays. The first is the settled light."""

        self.changed_at = np.zeros(rows)
        self._goal = np.zeros((rows, columns))
        self._excess = np.zeros((len(speeds), rows, columns))
        """The director less its goal, at each row's last change."""
        self._cell_terms = np.zeros((len(self.rates), rows, columns))
        self._row_terms = np.zeros((rows, len(self.rates), channels))

    @property
    def target(self) -> Doubles:
        """(rows, columns): the transmittance towards which each cell moves."""
        return self._cell_terms[0]

    def split_columns(self, swing: Doubles) -> None:
        """Go on with several columns in place of each, which start alike and share its light."""
        parts = swing.shape[1] // self.swing.shape[1]
        self.swing = swing
        self._goal, self._excess, self._cell_terms = (
            each.repeat(parts, axis=-1) for each in (self._goal, self._excess, self._cell_terms)
        )

    def drive(self, times: Doubles, target: Doubles) -> Doubles:
        """Send each row towards a new target from its time on, which is not before `changed_at`.

        Returns (rows, terms, channels): what this adds to each term of the light at that time.
        """
        elapsed, goal = (times - self.changed_at)[:, None], self._director_for(target)
        slopes = [polyval(goal, coefficients) for coefficients in self._taylor]
        self._cell_terms[0] = target
        terms = iter(self._cell_terms[1:])
        for excess, share, (rise, fall) in zip(
            self._excess, self._shares, self._director_rates, strict=True
        ):
            excess *= np.where(excess < 0, np.exp(-rise * elapsed), np.exp(-fall * elapsed))
            excess += self._goal - goal
            for distance in (np.minimum(excess, 0), np.maximum(excess, 0)):
                power = np.full_like(distance, share)
                for slope in slopes:
                    power *= distance
                    np.multiply(slope, power, out=next(terms))
        left = self._row_terms * np.exp(-self.rates * elapsed)[..., None]
        self._row_terms = self._cell_terms.swapaxes(0, 1) @ self.swing
        self.changed_at, self._goal = times, goal
        return self._row_terms - left

    def _director_for(self, transmittance: Doubles) -> Doubles:
        director, is_grey = transmittance.copy(), (transmittance > 0) & (transmittance < 1)
        if is_grey.any():
            table = np.linspace(0, 1, 1025)
            director[is_grey] = np.interp(transmittance[is_grey], self._curve(table), table)
        return director


@cache
def _time_constants(shape: StepShape) -> Doubles:
    """How many of the director's time constants it takes to open, and to close, by 90 %."""
    curve, times = Polynomial(shape.transmittance), np.linspace(0, 8, 4001)
    left = [(share, np.exp(-speed * times)) for share, speed in shape.layers]
    opened = np.sum([share * curve(1 - distance) for share, distance in left], axis=0)
    closed = 1 - np.sum([share * curve(distance) for share, distance in left], axis=0)
    return np.array([np.interp(0.9, way, times) for way in (opened, closed)])
