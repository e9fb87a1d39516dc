"""From the readings of a user's masks to measurements: their drift, offset, sign and noise."""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.masks import MaskPlan
from firmware_py.preprocess.mask_drift import drifting_level, openness
from firmware_py.preprocess.mask_fit import mask_misfit_warnings
from firmware_py.preprocess.robust_statistics import spread

# In standard deviations. Fewer would correct readings that are right, and more miss real faults.
_SURE = 4.0
# Fewer spare readings than this tell the noise too roughly.
_FEWEST_SPARE = 8
# A share of the readings that is the decomposition's own rounding.
_ROUNDING = 1e-6
# An offset under this share of the readings is taken off without a word.
_SLIGHT = 1e-3
# Sums that are not this many times their changes are lost in noise, or have had their mean removed.
_STEADY = 5
# Exact readings give weak components about the median weight of the others in the picture. This
# many times that is put down to noise. More would magnify a slight noise.
_MOST_WEAK_WEIGHT = 3.0


def measure_masks(
    plan: MaskPlan, readings: Doubles, noise: float | None, signal: str | None = None
) -> tuple[Measurements, list[str]]:
    """Measurements from (channels, masks) readings, and warnings of what had to be guessed.

    `signal` is what the user says of them, as `--signal` does.
    """
    warnings = []
    # Exact readings were computed, so they had no lamp.
    if (drift := None if noise == 0 else drifting_level(plan, readings)) is not None:
        readings = readings - drift * openness(plan)
    offsets = np.array([0 if signal == "light" else _offset(plan, each) for each in readings])
    values = readings - offsets[:, None]
    if signal is None and abs(offsets).max() > _SLIGHT * abs(values).mean():
        warnings.append(
            f"the readings share an offset of {offsets.mean():.3g}, which was taken off. "
            "Pass --signal light to use them as they are."
        )
    if drift is not None:
        values, note = _in_steady_light(values, drift, openness(plan))
        warnings.append(note)
    total = values.sum(axis=0)
    if signal is None and _is_negative(plan, total):
        warnings.append(
            "the readings fall as the light rises, so their sign was turned. "
            "Pass --signal inverted if that is so."
        )
        signal = "inverted"
    warnings = mask_misfit_warnings(plan, readings.sum(axis=0)) or warnings
    values = -values if signal in ("inverted", "swapped") else values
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


def _offset(plan: MaskPlan, readings: Doubles) -> float:
    """What all readings share that no light gave them, or 0 if that does not show."""
    both = np.array([readings, np.ones_like(readings)])
    left, of_offset = plan.unexplained(both, plan.strong)
    # Some mixture of the masks may be black, as three phases less the open mask are.
    if (reach := of_offset @ of_offset) > 0.1:
        offset, spare = left @ of_offset / reach, len(readings) - plan.strong - 1
        scatter = np.sum((left - offset * of_offset) ** 2) / spare if spare else 0
        scatter *= max(_FEWEST_SPARE / (spare or 1), 1)  # A few may scatter little by chance.
        return float(offset) if offset**2 * reach > _SURE**2 * scatter else 0.0
    # If not, an offset makes the picture rough. So does the part of an even grey that is unseen.
    grey = plan.strengths * plan.components.sum(axis=1)
    pictures = _pictures(plan, np.r_[plan.decompose(both), [grey]], plan.strengths[plan.strong - 1])
    picture, of_offset, of_grey = map(_steps, pictures)
    picture, of_offset = _without(picture, of_grey, 1e-6), _without(of_offset, of_grey, 1e-6)
    reach = float(of_offset @ of_offset)
    if reach * plan.usual_strength**2 < _SLIGHT:
        return 0.0  # Masks that all pass the same light cannot tell it from a grey.
    offset = picture @ of_offset / reach
    variance = np.sum((picture - offset * of_offset) ** 2) / plan.strong / reach
    return float(offset) if offset**2 > _SURE**2 * variance else 0.0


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


def _is_negative(plan: MaskPlan, values: Doubles) -> bool:
    """Whether the even picture that fits best is plainly darker than black."""
    grey, parts = plan.strengths * plan.components.sum(axis=1), plan.decompose(values[None])[0]
    if (reach := grey @ grey) < (_SLIGHT * plan.usual_strength) ** 2 * plan.size.cells:
        return False
    level = grey @ parts / reach
    return bool(level * math.sqrt(reach) < -_SURE * np.sqrt(np.mean((parts - level * grey) ** 2)))


def _pictures(plan: MaskPlan, parts: Doubles, least: float) -> Doubles:
    """(n, height, width) from (n, rank): inverses, with strengths under `least` faded."""
    weights = parts * plan.strengths / np.maximum(plan.strengths, least) ** 2
    scales = abs(weights).max(axis=1, keepdims=True) + 1e-300
    pictures = (weights / scales).astype(np.float32) @ plan.components * scales
    return pictures.reshape(-1, *plan.size.shape)


def _steps(picture: Doubles) -> Doubles:
    return np.append(np.diff(picture, axis=0), np.diff(picture, axis=1))


def _without(vector: Doubles, direction: Doubles, least: float = 0.0) -> Doubles:
    """The vector less its part along `direction`, unless that one's energy is under `least`."""
    energy = direction @ direction
    return vector - direction * (vector @ direction / energy) if energy > least else vector
