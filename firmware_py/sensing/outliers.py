"""Telling a wild reading from a strong one.

A scene with stripes has a few values far above all the rest, and they are the picture.
So size alone condemns a value only where the patterns are scrambled.
"""

import numpy as np

from firmware_py.sensing.plan import Integers, Plan, next_power_of_two
from firmware_py.sensing.readings import Floats, Mask
from firmware_py.sensing.series import local_spread, spread

_FEWEST_VALUES = 32
# Judging a suspect takes a pass over the picture, so only so many get a hearing.
_CELLS_TO_SPEND = 1 << 27


def agreeing_takes(rows: Integers, values: Floats, noise: float) -> Mask:
    """The lines that agree with the most believable take of their row."""
    order = np.lexsort((values, rows))
    _, starts, counts = np.unique(rows[order], return_index=True, return_counts=True)
    low, high = (values[order[starts + middle]] for middle in ((counts - 1) // 2, counts // 2))
    # Faults make values larger, so with no majority the smaller one is believed.
    believed = np.repeat(np.where(abs(low) <= abs(high), low, high), counts)
    agrees = np.empty(len(rows), np.bool_)
    agrees[order] = abs(values[order] - believed) <= 8 * noise
    return agrees


def wild_values(plan: Plan, values: Floats, total: float, confirmed: Mask) -> Mask:
    """The values that no scene could have given along with the others. Row 0 is not among them."""
    if len(values) < _FEWEST_VALUES or plan.permutation is None:
        return np.zeros(len(values), np.bool_)
    centred = values - np.median(values)
    if _is_scrambled(plan.permutation):
        # Each value is then a sum of cells with random signs, so Gaussian or tamer.
        return ~confirmed & (abs(centred) > 6 * spread(centred, 0.9) + 1e-3 * abs(total))
    suspects = ~confirmed & (abs(centred) > np.maximum(10 * local_spread(centred), total / 10))
    if total <= 0 or not suspects.any():
        return np.zeros(len(values), np.bool_)
    return _cause_negative_light(plan, values, total, suspects)


def _is_scrambled(permutation: Integers) -> bool:
    """In an ordered layout, neighbouring cells differ in only a few ways."""
    ways = np.unique(permutation[1:] ^ permutation[:-1])
    return len(ways) > len(permutation) / 3


def _cause_negative_light(plan: Plan, values: Floats, total: float, suspects: Mask) -> Mask:
    """A true value helps to cancel the light in dark places. A false one digs below zero."""
    from kernels import fwht  # Numba is slow to load, and most readings have no suspects.

    assert plan.permutation is not None
    order = next_power_of_two(int(max(plan.permutation.max(), plan.rows.max())) + 1)
    spectrum = np.zeros(order, np.float32)
    spectrum[plan.rows[~suspects]] = values[~suspects] / total
    spectrum[0] = 1
    fwht(spectrum)
    picture = spectrum[plan.permutation].reshape(plan.size.shape).astype(np.float64)

    wild = suspects.copy()
    heard = np.flatnonzero(suspects)[np.argsort(abs(values[suspects]))]
    for index in heard[: _CELLS_TO_SPEND // plan.size.cells][::-1]:
        strength = values[index] / total
        trial = picture + np.where(plan.pattern(plan.rows[index]), strength, -strength)
        if _darkness(trial) - _darkness(picture) < 0.01 * strength**2:
            picture, wild[index] = trial, False
    return wild


def _darkness(picture: Floats) -> float:
    return float(np.mean(np.minimum(picture, 0) ** 2))
