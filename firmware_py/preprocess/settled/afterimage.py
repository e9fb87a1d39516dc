"""Taking what is left of the last pattern out of a capture of format 1 that was read early.

Such a capture has too few samples of the crystal moving to be unmixed as a stream.
While the sensor integrates, an opening cell lacks a share a of its light, and a closing one
still passes a share b. With P in this pattern's open cells, P' in the last one's and Q in both:

    level = closed + P - a (P - Q) + b (P' - Q)

Two patterns multiply to a third row of the Hadamard matrix, which gives Q. A capture measures
a and b itself, by showing the open and the closed frame twice each in turn.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.forward.crystal import Curve, Response
from firmware_py.patterns.plan import Plan
from firmware_py.store.records import Journal, Kind

# Each pass leaves a share a of the error before it.
_PASSES = 3
# An exponential with a time constant of a second, and how many times quicker the glass may be.
_UNIT, _SPEEDS = Response(0, Curve(1, 0), Curve(1, 0)), np.geomspace(1e3, 0.3, 200)


class Frames(NamedTuple):
    """The frame of every sample, in the order shown."""

    plan: Plan
    signs: Integers
    """1 for a row, -1 for its complement, and 0 for a frame that is no reading."""
    follows: Mask
    """Whether the frame before is the one that the panel showed before."""
    waits: Doubles
    seconds: Doubles
    """The wait before each integration, and its length."""

    @classmethod
    def of(cls, plan: Plan, journal: Journal) -> "Frames":
        """From one sensor's journal."""
        samples, shown = journal.samples, journal.frames[journal.frame_places()]
        signs = np.select([shown["kind"] == k for k in (Kind.PATTERN, Kind.COMPLEMENT)], [1, -1])
        in_turn = (np.diff(shown["frame"]) == 1) & (np.diff(shown["run"]) == 0)
        return cls(
            replace(plan, rows=shown["row"].astype(np.int64)),
            signs,
            follows=np.r_[False, in_turn & (signs[1:] * signs[:-1] != 0)],
            waits=samples["began"] - shown["top"],
            seconds=samples["seconds"].astype(np.float64),
        )


def remove_afterimages(frames: Frames, levels: Doubles) -> Doubles:
    """The (channels, frames) levels that a crystal with no delay would have given."""
    sides = np.where(frames.plan.rows == frames.plan.reference_row, frames.signs, 0)
    if not ((sides > 0).any() and (sides < 0).any()):
        return levels
    lacking, lingering = (_lag(frames, levels[0], sides, side) for side in (1, -1))
    corrected = levels
    for _ in range(_PASSES):
        lights = np.array([_lights(frames, channel, sides) for channel in corrected])
        now, before, both = lights.transpose(1, 0, 2)
        corrected = levels + frames.follows * (lacking * (now - both) - lingering * (before - both))
    return corrected


def _lag(frames: Frames, levels: Doubles, sides: Integers, side: int) -> Doubles:
    """For each frame, the share of a step towards `side` that its sample misses."""
    is_step = (sides[:-2] == -side) & (sides[1:-1] == side) & (sides[2:] == side)
    steps = 1 + np.flatnonzero(is_step & frames.follows[1:-1] & frames.follows[2:])
    swings = levels[steps + 1] - levels[steps - 1]
    steps, swings = steps[side * swings > 0], swings[side * swings > 0]
    if not len(steps):
        return np.zeros(len(levels))
    missed = (levels[steps + 1] - levels[steps]) / swings
    # Trimmed, in case a shadow fell on one.
    measured = missed[abs(missed - np.median(missed)) <= abs(np.median(missed))].mean()
    # Waits vary, so the measured share is carried to the others along the crystal's curve.
    trials = [
        _missed(speed, frames.waits[steps], frames.seconds[steps]).mean() for speed in _SPEEDS
    ]
    speed = float(np.interp(measured, trials, _SPEEDS))
    return _missed(speed, frames.waits, np.maximum(frames.seconds, 1e-3))


def _missed(speed: float, waits: Doubles, seconds: Doubles) -> Doubles:
    switches, speeds = -waits.clip(0)[None], np.full(len(waits), speed)
    return _UNIT.mean_openness([np.array([1]), np.array([0])], switches, seconds, speeds)


def _lights(frames: Frames, levels: Doubles, sides: Integers) -> tuple[Doubles, Doubles, Doubles]:
    """P, P' and Q of each frame."""
    places = np.arange(len(levels))
    opened, closed = (np.interp(places, places[sides == s], levels[sides == s]) for s in (1, -1))
    now, total = levels - closed, opened - closed
    before, sides_before = np.roll(now, 1), np.roll(sides, 1)
    rows, signs = frames.plan.rows, frames.signs
    if not frames.plan.has_complements:
        return now, before, np.where((sides == sides_before) & (sides != 0), now, 0)

    # A row that has not been measured is taken to split the light evenly.
    taken = np.flatnonzero((signs != 0) & (total > 0))[::-1]
    contrasts = np.zeros(2 * int(rows.max()) + 1)
    contrasts[rows[taken]] = signs[taken] * (2 * now[taken] / total[taken] - 1)
    contrasts[0] = 1
    product = signs * np.roll(signs, 1) * contrasts[frames.plan.product(rows, np.roll(rows, 1))]
    return now, before, (now + before) / 2 + total * (product - 1) / 4
