"""Light that is lost where an open cell meets a closed one, as terms of the fit of the light.

A pattern and its complement lose the same share. Their difference is that of a slightly blurred
picture, so the picture so far tells what to give back to it.
"""

from collections.abc import Callable

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.terms import Term
from kernels.arrays import Floats

EDGE_LOSS, _UNEVEN, _DIFFRACTION = EDGE_TERMS = "edge loss", "uneven edge loss", "diffraction"

# The usual share of its light that a cell loses at one edge.
_AT_AN_EDGE = 0.05
# A loss by diffraction levels off. It is half done at about one of these shares of the most edges.
_REACHES, _LEVELLED = np.geomspace(0.01, 1, 7), 0.3
_LEAST_PASSED = 0.2


class EdgeLoss:
    """For some patterns, in the light of a (height, width[, channels]) picture or an even scene."""

    def __init__(self, plan: Plan, picture: Floats | None, is_settled: bool) -> None:
        light = np.ones(plan.shape) if picture is None else picture.reshape(*plan.shape, -1).sum(-1)
        # An error that all values share is a spike in one cell, which is no light.
        light = light.clip(0, np.quantile(light, 0.995)).astype(np.float64)
        self._plan, self._light = plan, light / light.sum() if light.any() else light + 1
        down, across = _AT_AN_EDGE * plan.unlike_neighbours(self._light.ravel())
        self.shares = {EDGE_LOSS: [down + across]}
        """For each term, the share of each row's light that each of its columns takes."""
        # In a stream, these would take up the errors of the crystal's curve.
        if is_settled and (changes := plan.sign_changes()) is not None:
            self.shares[_UNEVEN] = [down - across]
            sequency = changes.sum(axis=0) / (changes.sum(axis=0).max(initial=0) or 1)
            self.shares[_DIFFRACTION] = [_LEVELLED * sequency / (sequency + r) for r in _REACHES]

    def terms(self, in_samples: Callable[[Doubles], Doubles]) -> list[Term]:
        """`in_samples` gives the light that each sample loses, from each row's lost share."""
        return [
            Term(
                name,
                [-in_samples(each) for each in shares],
                is_positive=name != _UNEVEN,
                rival="curve",
            )
            for name, shares in self.shares.items()
            if shares[0].any()
        ]

    def light_by_step(self, rows: Integers, is_complement: Mask) -> Doubles:
        """(kinds, frames): the light of the open cells at an edge, as each frame replaces the last.

        They are counted in the new frame and in the old, by whether they were open in the other
        too, and both once and for each of their edges.
        """
        light, found = self._light.ravel().astype(np.float32), np.zeros((len(rows), 2, 2, 2))
        was_open, was_lit = np.zeros_like(light), np.zeros((2, len(light)), np.float32)
        for out, row, is_turned in zip(found, rows.tolist(), is_complement, strict=True):
            opened, edges = (
                self._plan.pattern(row) ^ is_turned,
                np.zeros(self._light.shape, np.uint8),
            )
            for cells, counts in (opened, edges), (opened.swapaxes(0, 1), edges.swapaxes(0, 1)):
                counts[1:] += cells[1:] > cells[:-1]
                counts[:-1] += cells[:-1] > cells[1:]
            is_open, lit = (
                opened.ravel().astype(np.float32),
                np.array([edges, edges > 0]).reshape(2, -1) * light,
            )
            out[:] = [lit @ was_open, lit.sum(axis=1)], [was_lit @ is_open, was_lit.sum(axis=1)]
            was_open, was_lit = is_open, lit
        return found.reshape(len(rows), -1).T

    def restored(self, values: Doubles, multiples: dict[str, Doubles]) -> Doubles:
        """The rows' values, as shares of the total, without the loss that a fit found."""
        even, uneven = (_AT_AN_EDGE * np.sum(multiples.get(name, 0)) for name in EDGE_TERMS[:2])
        if even or uneven:
            padded = np.pad(np.atleast_3d(self._light), [(1, 1), (1, 1), (0, 0)], "edge")
            down, across = np.diff(padded, 2, axis=0)[:, 1:-1], np.diff(padded, 2, axis=1)[1:-1]
            blur = ((even + uneven) * down + (even - uneven) * across) / 2
            values = values - self._plan.values_of(blur.ravel())
        if _DIFFRACTION in multiples:
            lost = multiples[_DIFFRACTION] @ self.shares[_DIFFRACTION]
            values = values / (1 - lost).clip(_LEAST_PASSED)
        return values
