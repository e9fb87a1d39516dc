"""The shift and the signal of the readings of a user's masks."""

import math

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.inputs.hypotheses.mask_model import MaskModel
from firmware_py.inputs.hypotheses.selection import (
    LEAST_CONTRAST,
    NO_SCENE,
    SHIFTS,
    SHOWS_A_SCENE,
    Hypothesis,
    select,
)

# With fewer masks, a true scene may show no more than chance does.
_FEWEST, _ENOUGH = 32, 120
# Evidence is uncertain by this share. Through a raster's masks, a shift only moves the picture.
_MODEL_ERROR = 0.2
# The prior probability that an offset is within a standard error of any one value.
_OFFSET = 0.01


def mask_shift(model: MaskModel, shifted: dict[int, Doubles]) -> tuple[int, list[str]]:
    """The most probable of the shifts that give these (masks,) readings. The first is stated."""
    series, stated = np.array(list(shifted.values())), Hypothesis("light", next(iter(shifted)))
    count = series.shape[1]
    if count < _FEWEST:
        return stated.shift, []
    # Any value will do for a reading that some shift lacks, and so will an offset and a drift.
    # The first masks may be the coarsest, and tell too much to be among those.
    lines = np.flatnonzero(np.isnan(series).any(axis=0))
    lacking = lines[lines >= max(SHIFTS)][: count // 4, None] == np.arange(count)
    free = np.r_[[model.openness, np.ones(count), model.openness * model.plan.rows], lacking]
    series = np.nan_to_num(series, nan=float(np.median(series[0])))
    likelihoods = model.log_likelihoods(free, series)
    scores, evidence = likelihoods.max(axis=0), likelihoods.max(axis=0) - likelihoods[-1]
    scores[0] += _MODEL_ERROR * evidence[0]
    scores[1:][evidence[1:] < SHOWS_A_SCENE] = -math.inf
    found = {Hypothesis("light", each): score for each, score in zip(shifted, scores, strict=True)}
    best, warnings = select(found, stated)
    is_noise = best == stated and evidence[0] < SHOWS_A_SCENE and count >= _ENOUGH
    if is_noise and not _is_blank_or_stars(model, series[0]):
        warnings.append(
            f"the readings {NO_SCENE} through these masks, so the picture may be noise. "
            "Check that both are in the same order, and that no reading is missing."
        )
    return best.shift, warnings


def mask_signal(
    model: MaskModel, readings: Doubles, signal: str | None
) -> tuple[int, Doubles, list[str]]:
    """The sign and each channel's offset, of (channels, masks) readings, and warnings."""
    count, none = readings.shape[1], np.zeros(len(readings))
    if signal == "light":
        return 1, none, []
    total, terms = readings.sum(axis=0), np.array([model.openness, np.ones(count)])
    noise = int(model.log_likelihoods(terms, total[None]).argmax())
    white = list(model.whitened(terms[:0], np.r_[terms, readings]))[noise][0]
    lengths = np.linalg.norm(white[:2], axis=1).clip(1e-30)
    columns, seen = white[:2] / lengths[:, None], white[2:].sum(axis=0)
    fits = []
    for used in (1, 2):
        # Masks that all pass the same light cannot tell an offset from a grey.
        inverse = np.linalg.pinv(columns[:used], 1e-4)
        misfit = np.sum((seen - seen @ inverse @ columns[:used]) ** 2) + 1e-12 * (seen @ seen)
        error = math.sqrt(misfit / count) * np.linalg.norm(inverse[:, 0]) + 1e-300
        fits.append((-(count - 2) / 2 * math.log(misfit + 1e-300), seen @ inverse[:, 0] / error))
    fits[1] = fits[1][0] + math.log(_OFFSET), fits[1][1]

    def likelihood(has_offset: bool, sign: int) -> float:
        """That of the fit, times the probability that the scene's mean is above black."""
        fit, score = fits[has_offset]
        return fit + math.log(math.erfc(-sign * score / math.sqrt(2)) / 2 + 1e-12)

    warnings: list[str] = []
    if signal is None:
        found = {
            Hypothesis("light", 0): likelihood(False, 1),
            Hypothesis("offset", 0): likelihood(True, 1),
            Hypothesis("inverted", 0): max(likelihood(False, -1), likelihood(True, -1)),
        }
        (signal, *_), warnings = select(found, Hypothesis("light", 0))
    sign = -1 if signal in ("inverted", "swapped") else 1
    has_offset = signal != "light" and likelihood(True, sign) > likelihood(False, sign)
    return sign, white[2:] @ inverse[:, 1] / lengths[1] if has_offset else none, warnings


def _is_blank_or_stars(model: MaskModel, readings: Doubles) -> bool:
    """Whether the scene is even, or has a few bright points. Neither has more in coarse cosines."""
    level = np.linalg.lstsq(model.openness[:, None], readings)[0]
    of_contrast = abs(level) * np.linalg.norm(model.plan.strengths[1:])
    if np.linalg.norm(readings - level * model.openness) <= LEAST_CONTRAST * of_contrast:
        return True
    picture = model.rough_picture(readings)
    skew = np.mean((picture - picture.mean()) ** 3) / (picture.std() ** 3 or 1)
    return bool(abs(skew) > 5 * math.sqrt(6 / model.plan.size.cells))
