"""Whether readings belong to a user's masks, and whether they would with a shift.

Most of a scene's variance is in its coarse cosines, falling as the square of their frequency. So
true readings are far likelier as a Gaussian mixture of what the masks make of those than as noise.
"""

import math

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.patterns.masks import MaskPlan
from kernels.arrays import Floats

# Cosines each way, and masks that are judged. More would add time, and little certainty.
_COSINES, _MOST_MASKS = 20, 384
# The first masks are always among them, since they are often the coarsest.
_FIRST_MASKS = 32
_SHIFTS = (1, -1, 2, -2, 3, -3)
# As natural logarithms of how much likelier. Noise gets up to the first, and a shift needs the
# second. Higher limits would warn of scenes that are mostly texture, and miss shifts of few masks.
_CHANCE, _SURE = 3.0, 8.0
# With fewer masks, a true scene may show no more than chance does.
_FEWEST_MASKS, _MASKS_TO_TELL_NOISE = 32, 120
# A raster's masks correlate with the next by over this, and Fourier phases by under it.
_SCAN = 0.6
# The scene's variance over the noise's, of which the likeliest is taken. The first is noise alone.
_RATIOS = np.r_[0, np.geomspace(1e-2, 1e4, 25)][:, None]


def mask_misfit_warnings(plan: MaskPlan, readings: Doubles) -> list[str]:
    """A warning if the readings, one for each mask, show no scene or do so only when shifted."""
    count, reach = len(readings), max(_SHIFTS)
    if count < _FEWEST_MASKS:
        return []
    spaced = np.linspace(0, count - reach - 1, _MOST_MASKS - _FIRST_MASKS).astype(np.int64)
    lines = np.union1d(np.arange(min(_FIRST_MASKS, count - reach)), spaced)
    responses = coarse_responses(plan)
    directions, variances = _principal_readings(responses[lines], lines)
    padded = np.pad(readings, reach, "median")

    def likelihoods(shift: int) -> tuple[float, float]:
        """Of a scene, and how much above that of noise it is."""
        squares = (padded[lines + reach + shift] @ directions) ** 2
        spreads = 1 + _RATIOS * variances
        scales = np.mean(squares / spreads, axis=1) + (1e-6 * abs(readings).mean()) ** 2 + 1e-300
        each = -(len(squares) * np.log(scales) + np.log(spreads).sum(axis=1)) / 2
        return each.max(), each.max() - each[0]

    stated, evidence = likelihoods(0)
    best, found = stated, 0
    for shift in _SHIFTS:
        likelihood, own = likelihoods(shift)
        if likelihood > best + _SURE and own > _SURE:
            best, found = likelihood, shift
    if found and not _is_scan(responses):
        return [
            f"the readings do not seem to fit their masks. They fit better with --shift {found}."
        ]
    if evidence > _CHANCE or count < _MASKS_TO_TELL_NOISE or _is_blank_or_stars(plan, readings):
        return []
    return [
        "the readings show no scene through these masks, so the picture may be noise. "
        "Check that both are in the same order, and that no reading is missing."
    ]


def coarse_cosines(plan: MaskPlan) -> Doubles:
    """(rank, cosines): each component's part in a coarse cosine of unit energy, over its frequency.

    The first is the even grey.
    """
    down, across = (
        np.cos(np.pi * np.outer(np.arange(min(side, _COSINES)), np.arange(side) + 0.5) / side)
        for side in plan.size.shape
    )
    planes = plan.components.reshape(-1, *plan.size.shape)
    spectra = (down.astype(np.float32) @ planes @ across.T.astype(np.float32)).astype(np.float64)
    spectra /= np.hypot(*np.indices(spectra.shape[1:])).clip(1) * math.sqrt(plan.size.cells) / 2
    return spectra.reshape(len(planes), -1)


def coarse_responses(plan: MaskPlan) -> Doubles:
    """(masks, cosines): each mask's reading of each of those cosines."""
    of_components = (coarse_cosines(plan) * plan.strengths[:, None]).astype(np.float32)
    return plan.mixing @ of_components / plan.weights[:, None]


def rough_picture(plan: MaskPlan, parts: Doubles) -> Floats:
    """(cells,): the plain inverse of the components' values, weak ones damped, at any scale."""
    weights = parts * plan.strengths / np.maximum(plan.strengths, plan.usual_strength) ** 2
    return (weights / abs(weights).max()).astype(np.float32) @ plan.components


def _is_scan(responses: Doubles) -> bool:
    """Whether each mask is much like the next, as in a raster. A shift only moves that picture."""
    detail = (responses - responses.mean(axis=0))[:, 1:]
    return bool(np.sum(detail[1:] * detail[:-1]) > _SCAN * np.sum(detail**2))


def _principal_readings(responses: Doubles, lines: Integers) -> tuple[Doubles, Doubles]:
    """(lines, n): the directions in which scenes move those masks' readings, and their variances.

    An offset, a steady drift and an even grey move them in none of these.
    """
    known = np.c_[np.ones(len(lines)), lines, responses[:, 0]]
    others = np.linalg.qr(known, "complete").Q[:, known.shape[1] :]
    responses = others.T @ responses[:, 1:]
    variances, directions = np.linalg.eigh(responses @ responses.T)
    return others @ directions, variances.clip(0) / (variances.mean() or 1)


def _is_blank_or_stars(plan: MaskPlan, readings: Doubles) -> bool:
    """Whether the scene is even, or has a few bright points. Neither has more in coarse cosines."""
    grey, parts = plan.strengths * plan.components.sum(axis=1), plan.decompose(readings[None])[0]
    if grey @ grey > 0:
        parts = parts - grey * (parts @ grey) / (grey @ grey)
    if np.linalg.norm(parts) <= 1e-5 * np.linalg.norm(readings):
        return True
    picture = rough_picture(plan, parts)
    skew = np.mean((picture - picture.mean()) ** 3) / (picture.std() ** 3 or 1)
    return bool(abs(skew) > 5 * math.sqrt(6 / plan.size.cells))
