"""From the readings of a user's masks to measurements: their drift, offset, sign and noise."""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.inputs.hypotheses.mask_model import MaskModel
from firmware_py.inputs.hypotheses.masks import mask_signal
from firmware_py.inputs.masks.drift import drifting_level
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.masks import MaskPlan
from firmware_py.preprocess.robust_statistics import spread

# Fewer spare readings than this tell the noise too roughly.
_FEWEST_SPARE = 8
# A share of the readings that is the decomposition's own rounding.
_ROUNDING = 1e-6
# Sums that are not this many times their changes are lost in noise, or have had their mean removed.
_STEADY = 5
# Exact readings give weak components about the median weight of the others in the picture. This
# many times that is put down to noise. More would magnify a slight noise.
_MOST_WEAK_WEIGHT = 3.0


def measure_masks(
    model: MaskModel, readings: Doubles, noise: float | None, signal: str | None = None
) -> tuple[Measurements, list[str]]:
    """Measurements from (channels, masks) readings, and warnings of what had to be guessed.

    `signal` is what the user says of them, as `--signal` does.
    """
    # Exact readings were computed, so they had no lamp.
    if (drift := None if noise == 0 else drifting_level(model, readings)) is not None:
        readings = readings - drift * model.openness
    sign, offsets, warnings = mask_signal(model, readings, signal)
    plan, values = model.plan, readings - offsets[:, None]
    if drift is not None:
        values, note = _in_steady_light(values, drift, model.openness)
        warnings.append(note)
    values = sign * values
    return Measurements(plan, values, _noise(plan, values) if noise is None else noise), warnings


def steady_differences(levels: Doubles, complements: Doubles) -> Doubles:
    """(channels, masks): each mask less its complement, in the light of the first pairs.

    A pair's sum is the light that it had, after drift and any loss at the cells' edges.
    """
    differences, sums = levels - complements, (levels + complements).sum(axis=0)
    known = sums[np.isfinite(sums)]
    if len(known) < _FEWEST_SPARE:
        return differences
    step = spread(np.diff(known))
    # Sums that vary no more than they do from one to the next would only add their noise.
    if np.median(known) <= _STEADY * step or known.std() <= step:
        return differences
    return differences * np.median(known[:3]) / np.where(sums > np.median(known) / 4, sums, np.nan)


def _in_steady_light(values: Doubles, drift: Doubles, passed: Doubles) -> tuple[Doubles, str]:
    """Take the drift out of the detail too, once it is out of the level. Gives a warning too."""
    advice = "which was taken out. Pairs of mask and complement would correct it better."
    levels = values.mean(axis=1, keepdims=True) / passed.mean()
    if np.any(abs(drift) >= abs(levels) / 2):  # Masks that hide an offset leave the level unknown.
        return values, f"the readings' level drifted, {advice}"
    even, gains = levels * passed, 1 + drift / levels
    share = 100 * np.ptp(gains.mean(axis=0))
    return even + (values - even) / gains, f"the light drifted by {share:.2g} %, {advice}"


def _noise(plan: MaskPlan, values: Doubles) -> float | None:
    """The noise of one reading, if the masks are redundant enough to tell it."""
    count, rank, strong = len(plan.rows), len(plan.strengths), plan.strong
    weights = np.sqrt(np.mean(plan.decompose(values) ** 2, axis=0)) / plan.strengths
    most_weak = _MOST_WEAK_WEIGHT * np.median(weights[:strong])
    if count - rank >= _FEWEST_SPARE:
        strong = rank
    elif rank - strong >= 2 and np.mean(weights[strong:] ** 2) < most_weak**2:
        return 0.0
    if count - strong < _FEWEST_SPARE:
        return None
    noise = math.sqrt(np.mean(plan.unexplained(values, strong) ** 2) * count / (count - strong))
    return noise if noise > _ROUNDING * abs(values).mean() else 0.0
