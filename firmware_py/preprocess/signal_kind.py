"""Turning what another rig's detector gives into readings that rise from zero with the light.

Row 0 opens every cell, and the others about half of them. So whatever the detector's sign and
offset, row 0 lies as far on one side of the others' middle as darkness does on the other.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import InputError
from firmware_py.preprocess.edge_loss import without_edge_loss
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import spread

_FEWEST_LINES = 8
# Row 0 must lie this many spreads from the middle. Less would mistake scenes of a few stars.
_CLEAR = 3
# Darkness may read this share of the total. Up to it, an offset is taken for leak and dark count.
_USUAL_OFFSET = 0.3
# A middle within this share of row 0 is taken for zero.
_NEAR_ZERO = 0.05

_GUESSES = {
    "inverted": "to fall as the light rises",
    "offset": "to stand on an offset",
    "differences": "to be pattern less complement, or to have had their mean removed",
    "swapped": "to have each complement before its pattern",
}


class _Levels(NamedTuple):
    """(channels,) each, and NaN where the readings do not tell."""

    opened: Doubles
    closed: Doubles
    middle: Doubles


def as_light(readings: Readings, signal: str | None) -> tuple[Readings, list[str]]:
    """The readings as `preprocess` takes them, and a warning if the `signal` had to be guessed."""
    if signal == "swapped" and not readings.is_paired:
        raise InputError("--signal swapped needs complements. Pass --pairs, or leave it out.")
    if signal == "differences" and (readings.is_paired or not readings.plan.is_multiplexed):
        raise InputError("pairs and rasters cannot be differences: leave out --signal.")
    levels = _measure(readings)
    if signal:
        return _convert(readings, levels, signal), []
    if (guess := _guess(readings, levels)) == "light":
        return readings, []
    converted = _convert(readings, levels, guess)
    warning = (
        f"the readings are taken {_GUESSES[guess]}. Pass --signal {guess} if that is so, "
        "or --signal light to use them as they are."
    )
    return replace(converted, has_offset=converted.has_offset or converted.is_signed), [warning]


def _measure(readings: Readings) -> _Levels:
    is_open = (readings.plan.rows == 0) & readings.plan.is_multiplexed
    halves = (readings.levels + readings.complements) / 2 if readings.is_paired else readings.levels
    return _Levels(
        _medians(readings.levels[:, is_open]),
        _medians(readings.complements[:, is_open]),
        _medians(halves[:, ~is_open]),
    )


def _medians(channels: Doubles) -> Doubles:
    known = channels[:, np.isfinite(channels).all(axis=0)]
    return np.median(known, axis=1) if known.size else np.full(len(channels), np.nan)


def _guess(readings: Readings, levels: _Levels) -> str:
    opened, closed, middle = (float(each.sum()) for each in levels)
    others = readings.levels.sum(axis=0)[readings.plan.rows != readings.plan.reference_row]
    others = others[np.isfinite(others)]
    if len(others) < _FEWEST_LINES:
        return "light"
    can_be_signed = readings.plan.is_multiplexed and not readings.is_paired
    total = opened - closed if np.isfinite(closed) else 2 * (opened - middle)
    if not abs(total) / 2 > _CLEAR * spread(others - middle, 0.8):
        # Row 0 is missing or does not stand out, so only the readings' signs are left to go by.
        negative = np.mean(others < -0.1 * np.quantile(abs(others), 0.75))
        is_negative = negative > 0.9 or others.sum() < -0.9 * abs(others).sum()
        if is_negative or opened < -0.9 * np.quantile(abs(others), 0.9) < 0:
            return "inverted"
        if not readings.plan.is_multiplexed and negative > 0.2 and _dips_together(others):
            return "offset"
        return "differences" if can_be_signed and negative > 0.3 else "light"
    if total < 0:
        is_swapped = readings.is_paired and abs(opened) < _USUAL_OFFSET * -total
        return "swapped" if is_swapped else "inverted"
    if can_be_signed and abs(middle) < _NEAR_ZERO * opened:
        return "differences"
    if np.isfinite(closed):
        # A measured offset cancels anyway, unless it is so low that drift cannot be followed.
        return "offset" if closed < -_USUAL_OFFSET * total else "light"
    is_usual = abs(opened - total) <= _USUAL_OFFSET * total
    return "light" if is_usual or (0 < middle < opened / 2 and _loses_light(readings)) else "offset"


def _loses_light(readings: Readings) -> bool:
    """Whether fine patterns read low for their edges, and not for an offset."""
    levels, rows = readings.levels.sum(axis=0), readings.plan.rows
    total, lines = np.nanmedian(levels[rows == 0]), (rows != 0) & np.isfinite(levels)
    plan, values = replace(readings.plan, rows=rows[lines]), 2 * levels[None, lines] - total
    return without_edge_loss(plan, values, np.array([total]), has_closed=False) is not None


def _dips_together(cells: Doubles) -> bool:
    """Whether neighbours in a raster lie below zero together, which noise on black does not."""
    dips = cells.clip(max=0)
    return bool(dips[1:] @ dips[:-1] > (1 / np.pi + 2.5 / np.sqrt(len(dips))) * (dips @ dips))


def _convert(readings: Readings, levels: _Levels, signal: str) -> Readings:
    if signal == "light":
        return readings
    if signal == "swapped":
        return replace(readings, levels=readings.complements, complements=readings.levels)
    if signal == "differences":
        return replace(readings, is_signed=True)

    sign = -1 if signal == "inverted" else 1
    opened, closed, middle = (sign * each[:, None] for each in levels)
    lit, rest = sign * readings.levels, sign * readings.complements
    is_measured = bool(np.isfinite(closed).all())
    dark = closed if is_measured else 2 * middle - opened
    if not np.isfinite(dark).all():
        if sign < 0 and (middle > 0).all():
            dark = np.zeros_like(middle)
        elif readings.plan.is_multiplexed:
            values = lit - rest if readings.is_paired else 2 * (lit - middle)
            unpaired = np.full_like(rest, np.nan)
            return replace(
                readings, levels=values, complements=unpaired, is_signed=True, has_offset=True
            )
        else:
            dark = np.nanmin(lit, axis=1, keepdims=True)
    has_offset = not (is_measured or readings.is_paired)
    return replace(readings, levels=lit - dark, complements=rest - dark, has_offset=has_offset)
