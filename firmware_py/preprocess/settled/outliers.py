"""Finding outliers: readings that a fault spoiled, as against those that a scene makes large.

A scene with stripes has a few values far above all the rest, and they are the picture.
So size alone condemns a value only where the patterns are scrambled.
"""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.robust_statistics import local_spread, spread

_FEWEST_VALUES = 32
# A value is suspect only above this share of the total. Smaller errors hardly show.
_SUSPECT_SHARE = 0.1
# A suspect is false if it adds this much negative light, as a share of its strength squared.
# Lower drops the true values of stripes, and higher keeps glitches.
_LEAST_NEGATIVE = 0.01
# Judging a suspect takes a pass over the picture, so this bounds the time for all of them.
_CELLS_TO_SPEND = 1 << 27
# A harmonic is at least this share of its suspect. Lower keeps glitches, and higher drops stripes.
_HARMONIC_SHARE = 0.2
# A reading that drops out gives a value of the whole total, so those near it are never excused.
_LARGEST_HARMONIC = 0.7
# Suspects within this many lines may be of one fault.
_BURST = 16
_FITTING_PASSES = 4


def agreeing_takes(rows: Integers, values: Doubles, deviations: Doubles) -> Mask:
    """The lines that agree with the most believable take of their row."""
    order = np.lexsort((values, rows))
    _, starts, counts = np.unique(rows[order], return_index=True, return_counts=True)
    low, high = (values[order[starts + middle]] for middle in ((counts - 1) // 2, counts // 2))
    # Faults make values larger, so with no majority the smaller one is believed.
    believed = np.repeat(np.where(abs(low) <= abs(high), low, high), counts)
    agrees = np.empty(len(rows), np.bool_)
    agrees[order] = abs(values[order] - believed) <= 8 * deviations[order]
    return agrees


def outlying_values(plan: Plan, values: Doubles, total: float, confirmed: Mask) -> Mask:
    """The values that no scene could have given along with the others. Row 0 is not among them."""
    if len(values) < _FEWEST_VALUES or not plan.has_complements:
        return np.zeros(len(values), np.bool_)
    centred = values - np.median(values)
    if (changes := plan.sign_changes()) is None:
        # Each value is then a sum of cells with random signs, so Gaussian or tamer.
        return ~confirmed & (abs(centred) > 6 * spread(centred, 0.9) + 1e-3 * abs(total))
    limits = np.maximum(10 * local_spread(centred), _SUSPECT_SHARE * total)
    suspects = ~confirmed & (abs(centred) > limits)
    if total <= 0 or not suspects.any():
        return np.zeros(len(values), np.bool_)
    outlying = _cause_negative_light(plan, values, total, suspects)
    return outlying & ~_have_harmonics(changes, abs(centred) / total, outlying)


def least_total(plan: Plan, values: Doubles) -> float:
    """The total light that lifts all but a hundredth of the picture above zero."""
    if not (scale := float(abs(values).max())):
        return 0.0
    picture = plan.back_projection(values / scale)
    return scale * float(picture.mean() - np.quantile(picture, 0.01))


def _fit_picture(plan: Plan, shares: Doubles, left_out: Mask) -> tuple[Doubles, Doubles]:
    """A picture of mean one that fits the shares of the total, and what it leaves unexplained.

    Unless the sides are powers of two, patterns overlap, and even a blank scene gives some a
    large share. So only what is unexplained tells a suspect's strength.
    """
    cells = plan.unknowns
    picture, step = np.ones(cells), cells / plan.row_count
    for _ in range(_FITTING_PASSES):
        unexplained = shares - plan.values_of(picture) / cells
        picture += step * plan.back_projection(np.where(left_out, 0, unexplained))
    return picture, unexplained


def _have_harmonics(changes: Doubles, magnitudes: Doubles, suspects: Mask) -> Mask:
    """The suspects that have a strong pattern of like sequency, taken at another time.

    Stripes whose period is no power of two spread over many patterns, each with the same number of
    edges one way. Those that were not taken leave negative light, as a glitch does.
    """
    found = np.zeros_like(suspects)
    judged = np.flatnonzero(suspects & (magnitudes < _LARGEST_HARMONIC))
    for index in judged[: _CELLS_TO_SPEND // len(magnitudes)]:
        others = np.flatnonzero(magnitudes > _HARMONIC_SHARE * magnitudes[index])
        others = others[(abs(others - index) > _BURST) | ~suspects[others]]
        own, theirs = changes[:, [index]], changes[:, others]
        is_near = ((theirs <= 3 * own) & (own <= 3 * theirs)).all(axis=0)
        found[index] = (is_near & (theirs == own).any(axis=0)).any()
    return found


def _cause_negative_light(plan: Plan, values: Doubles, total: float, suspects: Mask) -> Mask:
    """The suspects that push the picture below zero. A true value lifts it there."""
    rows, cells = plan.rows, plan.unknowns
    picture, strengths = _fit_picture(plan, values / total, suspects)
    suspects = suspects & (abs(strengths) > _SUSPECT_SHARE)
    whole, _ = _fit_picture(plan, values / total, np.zeros_like(suspects))

    outlying = suspects.copy()
    judged = np.flatnonzero(suspects)[np.argsort(abs(strengths[suspects]))]
    for index in judged[: _CELLS_TO_SPEND // cells][::-1]:
        strength = strengths[index]
        light = np.where(plan.pattern(rows[index]).ravel(), strength, -strength)
        # Stripes take several strong values, which each go below zero unless all are there. So a
        # false one must do so both without the other suspects and among them.
        depth = min(
            _negative_light_added(picture, light), _negative_light_added(whole - light, light)
        )
        if depth < _LEAST_NEGATIVE * strength**2:
            picture, outlying[index] = picture + light, False
    return outlying


def _negative_light_added(picture: Doubles, light: Doubles) -> float:
    """How much adding `light` adds to the mean square of what lies below zero."""
    return float(np.mean(np.minimum(picture + light, 0) ** 2 - np.minimum(picture, 0) ** 2))
