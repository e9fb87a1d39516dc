"""The likelihood of each signal, and readings turned into ones that rise from zero with the light.

Row 0 opens every cell, and the others about half of them. So whatever the detector's sign and
offset, row 0 lies as far on one side of the others' middle as darkness does on the other.

Among Hadamard patterns a removed mean is taken for `differences`, which gives the same picture at
half the scale.
"""

import math
from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.preprocess.readings import Readings

# For each signal, the centre and width of two statistics. One is the level of darkness as a share
# of the total light, where None is any. The other is the readings' mean over their mean magnitude.
_DARKNESS = {"light": (0.0, 0.04), "differences": (-0.5, 0.006), "swapped": (-1, 0.04)}
_BALANCE = {"differences": (0.0, 0.15), "inverted": (-1, 0.1), "offset": (0, 0.01)}
# The probabilities that row 0 does not stand out, as among stars, and that another row does.
_ORDINARY, _GLITCH = 1e-3, 0.02


def possible_signals(readings: Readings) -> list[str]:
    """The signals that readings of this form can have."""
    own = ["swapped"] if readings.is_paired else ["differences"] * readings.plan.has_complements
    return ["light", "inverted", "offset", *own]


def signal_evidence(readings: Readings, signal: str) -> float:
    """The log likelihood ratio of one channel's levels, against levels on any offset."""
    others = _halves(readings)[0, ~np.isin(readings.plan.rows, readings.plan.leading_rows)]
    others = others[np.isfinite(others)]
    if len(others) < 8 or not others.any():
        return 0.0
    centre, width = _BALANCE.get(signal, (1, 0.05))
    balanced = 1 / (1 + ((others.sum() / abs(others).sum() - centre) / width) ** 2)
    sign = -1 if signal in ("inverted", "swapped") else 1
    opened, closed, middle = (sign * float(each[0]) for each in _levels(readings))
    distances = abs(sign * others - middle)
    scatter = np.quantile(distances, 0.98) + 1e-9 * abs(others).max()
    half = abs(middle if math.isnan(opened) else opened - middle)
    rivals = _GLITCH ** min(int(np.sum(distances > max(0.9 * half, 3 * scatter))), 3)
    if math.isnan(opened):
        return math.log(balanced * rivals)
    lead = np.fmin(opened - middle, 2 * (middle - closed)) / scatter
    likelihood = _ORDINARY * balanced / (1 + (2 * half / scatter) ** 4)
    if lead > 0:
        dark = 2 * middle - opened if math.isnan(closed) else closed
        share, density = dark / (abs(opened - dark) or scatter), 1.0
        if signal == "light" and math.isnan(closed):
            # Fine patterns may lose light at their edges, and the first are mostly coarse.
            first = sign * float(np.median(others[:8]))
            share = min(share, (first - opened / 2) / (abs(opened - first) or scatter), key=abs)
        elif signal == "light":
            share = min(share, 0)  # An offset that was measured cancels.
        if signal in _DARKNESS:
            centre, width = _DARKNESS[signal]
            width += 1 / (lead * math.sqrt(len(others)) + 10)
            # Student's t, over a density that is even in the logarithm of the offset.
            density = (
                5 * (1 + abs(share)) / width / (1 + ((share - centre) / width) ** 2 / 4) ** 2.5
            )
        likelihood += density * (_ORDINARY + lead**3 / (8 + lead**3))
    return math.log(likelihood * rivals + 1e-300)


def as_light(readings: Readings, signal: str) -> Readings:
    """The readings as `preprocess` takes them."""
    if signal == "light":
        return readings
    if signal == "swapped":
        return replace(readings, levels=readings.complements, complements=readings.levels)
    if signal == "differences":
        return replace(readings, is_signed=True)

    sign = -1 if signal == "inverted" else 1
    opened, closed, middle = (sign * each[:, None] for each in _levels(readings))
    lit, rest = sign * readings.levels, sign * readings.complements
    is_measured = bool(np.isfinite(closed).all())
    dark = closed if is_measured else 2 * middle - opened
    if not np.isfinite(dark).all():
        if sign < 0 and (middle > 0).all():
            dark = np.zeros_like(middle)
        elif readings.plan.has_complements:
            values = lit - rest if readings.is_paired else 2 * (lit - middle)
            unpaired = np.full_like(rest, np.nan)
            return replace(
                readings, levels=values, complements=unpaired, is_signed=True, has_offset=True
            )
        else:
            dark = np.nanmin(lit, axis=1, keepdims=True)
    has_offset = not (is_measured or readings.is_paired)
    return replace(readings, levels=lit - dark, complements=rest - dark, has_offset=has_offset)


def _halves(readings: Readings) -> Doubles:
    return (readings.levels + readings.complements) / 2 if readings.is_paired else readings.levels


def _levels(readings: Readings) -> tuple[Doubles, Doubles, Doubles]:
    """The open level, the closed one and the middle: (channels,) each, or NaN if not read."""
    is_open = np.isin(readings.plan.rows, readings.plan.leading_rows)
    opened, closed = readings.levels[:, is_open], readings.complements[:, is_open]
    return _typical(opened), _typical(closed), _typical(_halves(readings)[:, ~is_open])


def _typical(channels: Doubles) -> Doubles:
    """The mean of the middle half. A star's readings have two levels, and a median takes one."""
    known = np.sort(channels[:, np.isfinite(channels).all(axis=0)])
    trim = known.shape[1] // 4
    middle = known[:, trim : known.shape[1] - trim]
    return middle.mean(axis=1) if known.size else np.full(len(channels), np.nan)
