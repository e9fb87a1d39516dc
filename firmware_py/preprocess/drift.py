"""Following the light through a capture, from a pattern that is shown again and again."""

from itertools import pairwise

import numpy as np

from firmware_py.base.arrays import Doubles, Mask
from firmware_py.preprocess.jumps import find_jumps
from firmware_py.preprocess.robust_statistics import scatter, smooth, spread

# Among fewer references, a jump or two spoil more misses than `scatter` can set aside.
_FEW_REFERENCES = 32
# Their scatter is put down to jumps if it is this many times what the median change implies.
_JUMP_RATIO = 8


def follow_light(times: Doubles, levels: Doubles, is_reference: Mask) -> Doubles:
    """What the reference would have read on each line of one run.

    It is NaN on lines where the light jumped at an unknown moment, and on references
    that a shadow or a glitch spoiled.
    """
    light = np.full(len(times), np.nan)
    lines = np.flatnonzero(is_reference)
    if not len(lines):
        return light
    spoiled = _spoiled(levels[lines])
    kept = lines[~spoiled]
    stretches = np.split(kept, np.flatnonzero(_jumps(levels[kept])) + 1)
    for stretch in stretches:
        begin = 0 if stretch is stretches[0] else stretch[0]
        end = len(times) if stretch is stretches[-1] else stretch[-1] + 1
        fitted = smooth(times[stretch], levels[stretch])
        light[begin:end] = _extend(times[stretch], fitted, times[begin:end])
    light[lines[spoiled]] = np.nan
    return light


def reference_noise(times: Doubles, references: Doubles) -> float | None:
    """The standard deviation of one reference, or None if they are too few to tell."""
    noise = scatter(times, references)
    if noise is None or len(references) >= _FEW_REFERENCES:
        return noise
    changes = np.diff(references)
    rounding = 0.5 * bool((references % 1 == 0).all())
    usual = max(spread(changes - np.median(changes)) / 2**0.5, rounding)
    return usual if noise > _JUMP_RATIO * usual else noise


def _jumps(references: Doubles) -> Mask:
    """Where the light jumped. Too few references to tell their noise show none."""
    noise = reference_noise(np.arange(len(references), dtype=np.float64), references)
    return find_jumps(references, np.inf if noise is None else noise)


def _spoiled(references: Doubles) -> Mask:
    """The references from which the light jumps straight back to where it was."""
    spoiled = np.zeros(len(references), np.bool_)
    for away, back in pairwise(np.flatnonzero(_jumps(references))):
        before, during, after = references[[away, away + 1, back + 1]]
        if back == away + 1 and abs(after - before) < abs(during - before) / 4:
            spoiled[back] = True
    return spoiled


def _extend(known: Doubles, values: Doubles, wanted: Doubles) -> Doubles:
    """Interpolate, and carry the trend on past each end for as long as it was seen to hold."""
    if len(known) > 1:
        inner = min(2, len(known) - 1)
        known = np.r_[2 * known[0] - known[inner], known, 2 * known[-1] - known[-1 - inner]]
        values = np.r_[2 * values[0] - values[inner], values, 2 * values[-1] - values[-1 - inner]]
    return np.interp(wanted, known, values)
