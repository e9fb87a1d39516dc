"""The signal, shift and order of a table or list of Hadamard or raster readings."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.base.errors import InputError
from firmware_py.inputs.hypotheses.scene import FEWEST_VALUES, scene_evidence, variation_evidence
from firmware_py.inputs.hypotheses.selection import (
    LEAST_CONTRAST,
    NO_SCENE,
    SHIFTS,
    SHOWS_A_SCENE,
    Hypothesis,
    log_prior,
    select,
    shift_frames,
)
from firmware_py.inputs.hypotheses.signals import as_light, possible_signals, signal_evidence
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.readings import Readings

# A scene is all but sure to show in this many readings for each root of a cell.
_ENOUGH = 10
# Evidence is uncertain by this share. A wrong order may only move a scene's stars, and gain that.
_MODEL_ERROR = 0.015


def interpret(
    readings: Readings,
    stated: str,
    orders: Iterable[str],
    plan_of: Callable[[str, int], Plan],
    signal: str | None,
    shift: int | None,
) -> tuple[Readings, Hypothesis, list[str]]:
    """The readings as the most probable hypothesis has them, that hypothesis, and warnings.

    Their plan is in the `stated` order. `plan_of` gives that of so many lines in one of the other
    `orders`. A `signal` or `shift` that is None is worked out.
    """
    if signal not in (None, *possible_signals(readings)):
        raise InputError(
            "--signal swapped needs complements. Pass --pairs, or leave it out."
            if signal == "swapped"
            else "pairs and rasters cannot be differences: leave out --signal."
        )
    head = _head(readings, shift or 0)
    plans, places = _distinct(head, stated, orders, plan_of)
    pairing = _pairing_evidence(head)

    @cache
    def levels(frames: int, is_like_stated: bool) -> dict[str, float]:
        kind = head.plan.leading_rows
        plan = next(p for p in plans.values() if (p.leading_rows == kind) == is_like_stated)
        moved = _shifted(replace(head, plan=plan), frames)
        signals = [signal] if signal else possible_signals(moved)
        return {each: signal_evidence(moved, each) + pairing[frames % 2] for each in signals}

    departures = cache(lambda frames: _departures(_shifted(head, frames)))
    own, found = Hypothesis(signal or "light", shift or 0, stated), {}

    @cache
    def evidence(name: str, frames: int) -> float:
        favour = 1 + _MODEL_ERROR * ((name, frames) == (stated, own.shift))
        return favour * scene_evidence(plans[name], places[name], departures(frames))

    def best_of(names: Iterable[str], shifts: Iterable[int]) -> Hypothesis:
        for name, frames in ((name, frames) for frames in shifts for name in names):
            # A shift only moves a raster's picture.
            if plans[name].leading_rows or frames == own.shift:
                is_like = plans[name].leading_rows == head.plan.leading_rows
                for each, value in levels(frames, is_like).items():
                    found[Hypothesis(each, frames, name)] = value + evidence(name, frames)
        return max(found, key=lambda each: found[each] + log_prior(each, own))

    # Not every order is tried with every shift, since row 0 alone mostly tells the shift.
    shifts = SHIFTS if shift is None else (shift,)
    by_row_0 = max(shifts, key=lambda k: max(levels(k, True).values()) - abs(k))
    best = best_of(plans, {own.shift, by_row_0, best_of([stated], shifts).shift})
    best = best_of(plans, [best_of([best.patterns], shifts).shift])
    best, warnings = select(found, own)
    shows_a_scene = evidence(best.patterns, best.shift) > SHOWS_A_SCENE
    if not shows_a_scene and _should_show(_shifted(head, best.shift)):
        warnings.append(
            "the readings do not seem to fit their patterns, or are mostly noise: they "
            f"{NO_SCENE}. Check --size, --patterns, --seed, --permutation, --pairs and --shift."
        )
    if best.patterns != stated:
        plan = plan_of(best.patterns, len(readings.plan.rows))
        readings = replace(readings, plan=plan, skipped=0)
    readings = as_light(_shifted(readings, best.shift), best.signal)
    if readings.is_signed and not signal:
        readings = replace(readings, has_offset=True)  # A removed mean is not quite the middle.
    return readings, best, warnings


def _head(readings: Readings, shift: int) -> Readings:
    """The first lines as one channel. More would add time, and no certainty."""
    lines = max(2048, 16 * math.isqrt(readings.plan.size.cells)) + abs(shift)
    plan = replace(readings.plan, rows=readings.plan.rows[:lines])
    sides = readings.levels, readings.complements
    levels, complements = (side[:, :lines].sum(axis=0, keepdims=True) for side in sides)
    return Readings.evenly_timed(plan, levels, complements)


def _distinct(
    head: Readings, stated: str, orders: Iterable[str], plan_of: Callable[[str, int], Plan]
) -> tuple[dict[str, Plan], dict[str, Integers | None]]:
    """The plans and places of the orders that are not an earlier one, nor its transpose."""
    series, size = head.levels[0], head.plan.size
    distances = np.nan_to_num(abs(series - np.median(series[np.isfinite(series)].tolist() or 0)))
    # A raster's first cells are like any others, whereas row 0 stands out.
    has_row_0 = distances[:4].max() > distances[4:].max(initial=0)
    plans, places, seen = {}, {}, set()
    for name in dict.fromkeys([stated, *orders]):
        plan = head.plan if name == stated else plan_of(name, len(series))
        kind, own = plan.leading_rows, plan.places()
        key = name if own is None else (kind, own.tobytes())
        is_possible = has_row_0 if kind else not (has_row_0 or head.is_paired)
        is_possible |= kind == head.plan.leading_rows
        if key not in seen and is_possible and len(plan.rows) == len(series):
            plans[name], places[name] = plan, own
            seen.add(key)
            if own is not None and size.width == size.height:
                seen.add((kind, own[::-1].tobytes()))
    return plans, places


def _shifted(readings: Readings, frames: int) -> Readings:
    if not readings.is_paired:
        return replace(readings, levels=shift_frames([readings.levels], frames)[0])
    levels, complements = shift_frames([readings.levels, readings.complements], frames)
    return replace(readings, levels=levels, complements=complements)


def _departures(readings: Readings) -> Doubles:
    """(lines,): from the middle, which may drift. NaN for row 0 and for lost readings."""
    series = (readings.levels - readings.complements if readings.is_paired else readings.levels)[0]
    values = np.where(readings.plan.rows == 0, np.nan, series)
    known = np.flatnonzero(np.isfinite(values))
    if len(known) and not readings.is_paired:
        blocks = np.array_split(known, min(len(known) // 128 + 1, 16))
        middles = [np.quantile(values[block], [0.3, 0.5, 0.7]).mean() for block in blocks]
        values -= np.interp(np.arange(len(values)), [block.mean() for block in blocks], middles)
    return values


def _pairing_evidence(readings: Readings) -> tuple[float, float]:
    """For even shifts and for odd ones. Frames that belong together have a steady sum."""
    # Without the first frames, which a shift may drop.
    frames = np.c_[readings.levels[0], readings.complements[0]].ravel()[8:]
    spreads = []
    for start in (0, 1):
        first, second = frames[start:-1:2], frames[start + 1 :: 2]
        both = abs(np.array([np.diff(first + second), (first - second)[1:]]))
        both = both[:, np.isfinite(both).all(axis=0)]
        if both.shape[1] < FEWEST_VALUES or not both.any():
            return 0.0, 0.0
        spreads.append(np.log(both.mean(axis=1) + 1e-3 * both.mean()).sum())
    odd, count = float(spreads[0] - spreads[1]), both.shape[1]
    return variation_evidence(-odd, count, count), variation_evidence(odd, count, count)


def _should_show(readings: Readings) -> bool:
    """Whether there are enough values of enough contrast that a scene could not be missed."""
    plan, values = readings.plan, _departures(readings)
    known, enough = np.isfinite(values), max(200, _ENOUGH * math.sqrt(plan.size.cells))
    if not plan.leading_rows or known.sum() < enough:
        return False
    levels = readings.levels[0]
    middle, opens = np.median(levels[known]), levels[(plan.rows == 0) & np.isfinite(levels)]
    half = abs(opens[0] - middle if len(opens) else middle) * (1 + readings.is_paired)
    # Unless the sides are powers of two, even a blank scene has values.
    values = abs(values - half * plan.values_of(np.ones(plan.size.cells)) / plan.size.cells)[known]
    # A few large values are a drawing, or a faint scene in noise.
    is_spread = values.sum() ** 2 > 100 * (values @ values)
    return bool(is_spread and values @ values > (LEAST_CONTRAST * half) ** 2)
