"""Finding and undoing a shift between a table's readings and its patterns."""

import math
from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.preprocess.coherence import clearly_best, coherence
from firmware_py.preprocess.pattern_fit import departures, open_and_middle
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import spread
from firmware_py.preprocess.spectrum_fit import spectrum_fit

_SHIFTS = (1, -1, 2, -2, 3, -3)
# Row 0 is in its place if it reads twice the middle, to within this share of that middle.
_USUAL_ERROR = 0.3


def aligned(readings: Readings, shift: int | None) -> tuple[Readings, list[str]]:
    """The readings moved by `shift`, or else by one that is plain to see, with a warning."""
    if shift is not None:
        return _shifted(readings, shift), []
    if not (shift := _best_shift(readings)):
        return readings, []
    frames = f"{abs(shift)} frame{'s' * (abs(shift) > 1)} {'late' if shift > 0 else 'early'}"
    return _shifted(readings, shift), [
        f"the readings are taken to be {frames}, since they fit their patterns only so. "
        f"Pass --shift {shift} if that is so, or --shift 0 to use them as they are."
    ]


def shift_frames(sides: list[Doubles], frames: int) -> list[Doubles]:
    """Give each reading to the frame that many before it, and NaN to frames that get none.

    `sides` has the patterns' (channels, lines), and then any complements', which come in turn.
    """
    if not frames:
        return sides
    series = np.stack(sides, axis=2).reshape(len(sides[0]), -1)
    frames = max(-series.shape[1], min(frames, series.shape[1]))
    moved = np.roll(series, -frames, axis=1)
    moved[:, slice(-frames, None) if frames > 0 else slice(-frames)] = np.nan
    return [moved[:, side :: len(sides)] for side in range(len(sides))]


def _shifted(readings: Readings, frames: int) -> Readings:
    if not readings.is_paired:
        return replace(readings, levels=shift_frames([readings.levels], frames)[0])
    levels, complements = shift_frames([readings.levels, readings.complements], frames)
    return replace(readings, levels=levels, complements=complements)


def _best_shift(readings: Readings) -> int:
    """The shift that gives row 0 the outermost reading, or else one that fits clearly better."""
    opened, middle = open_and_middle(readings)
    is_unusual = abs(opened - 2 * middle) > _USUAL_ERROR * abs(middle)
    if not (is_unusual and isinstance(readings.plan, HadamardPlan)):
        return 0
    own, fits = abs(opened - middle), {}
    is_outermost = opened > middle and own > 1.3 * abs(_other_levels(readings) - middle).max()
    if is_outermost and readings.is_paired:
        return 0
    shifted = {shift: _shifted(readings, shift) for shift in _SHIFTS}
    shifted = {k: moved for k, moved in shifted.items() if _suits_pairs(readings, moved, k)}
    coherences = {shift: coherence(each.plan, departures(each)) for shift, each in shifted.items()}
    if best := clearly_best(coherences, coherence(readings.plan, departures(readings))):
        return best
    if is_outermost:
        return 0
    # Values that are too few or too noisy for that may still tell by their sizes.
    stated = spectrum_fit(readings.plan, departures(readings))
    for shift, moved in shifted.items():
        parts_pairs = readings.is_paired and shift % 2
        fit = spectrum_fit(moved.plan, departures(moved))
        others = _other_levels(moved) - middle
        lead = open_and_middle(moved)[0] - middle
        if math.isnan(lead) and shift < 0:
            # Row 0's reading was never logged, so only the others can tell.
            if parts_pairs or (fit.beats(stated) and own < 4 * abs(others).max()):
                fits[shift] = fit.explained + (shift == -1 and own > middle / 2)
        elif len(others) and abs(lead) > max(0.95 * abs(others).max(), 5 * spread(others, 0.8)):
            # A dark row 0 is what a rig reads before its first frame. But it may be true, of an
            # inverted signal from a scene that is dark on one side.
            was_dark = abs(opened) < _USUAL_ERROR * middle and lead > 0.7 * own
            was_dark = was_dark and not stated.beats(fit)
            if parts_pairs:
                closed = moved.complements.sum(axis=0)[moved.plan.rows == 0][0]
                if abs(lead) > 0.7 * own and (middle - closed) / lead > 0.25:
                    return shift
            elif was_dark or abs(lead) > 3 * own:
                return shift
    return max(fits, key=fits.__getitem__, default=0)


def _suits_pairs(readings: Readings, moved: Readings, shift: int) -> bool:
    """Whether any pairs' sums allow that shift."""
    if not readings.is_paired:
        return True
    if shift % 2:
        return _unsteadiness(moved) < 0.8 * _unsteadiness(readings)
    # Row 0 is in its place, if perhaps swapped, where one of its frames has all the light.
    lit, rest = readings.levels.sum(axis=0), readings.complements.sum(axis=0)
    contrasts = abs(lit - rest)[readings.plan.rows == 0] / abs(np.nanmedian(lit + rest) or np.nan)
    return not np.any(abs(contrasts - 1) < _USUAL_ERROR / 2)


def _other_levels(readings: Readings) -> Doubles:
    levels = readings.levels.sum(axis=0)[readings.plan.rows != 0]
    return levels[np.isfinite(levels)]


def _unsteadiness(readings: Readings) -> float:
    """The RMS change from one pair's sum to the next, which is least where pairs are whole."""
    changes = np.diff((readings.levels + readings.complements).sum(axis=0))
    changes = changes[np.isfinite(changes)]
    return float(np.sqrt(np.mean(changes**2))) if len(changes) else math.nan
