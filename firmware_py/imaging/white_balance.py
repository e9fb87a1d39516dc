"""White balance, for pictures that are meant to be looked at."""

import numpy as np
from numpy.typing import NDArray

Gains = tuple[float, float]
"""What red and blue are multiplied by. Green stays as it is."""

# The colours that a white thing can have under a lamp. Warmth is half the logarithm of red over
# blue, from open shade to a dimmed bulb; tint is the logarithm of green over their mean.
_COOLEST, _WARMEST = -0.35, 0.75
_MOST_PURPLE, _MOST_GREEN = -0.12, 0.3
# A white thing is among the brightest, so dim cells have next to no say.
_BRIGHTNESS_POWER = 3
_HIGHLIGHT_PERCENTILE = 99
_WHITEST_PERCENTILE = 98
# The estimate is trusted in full once such cells weigh as much as this share of highlights would.
_CONVINCING_SHARE = 0.01


def balanced(picture: NDArray[np.float32], gains: Gains | None) -> NDArray[np.float32]:
    """The picture times the gains, which are estimated if None. A grey one stays as it is."""
    if picture.ndim == 2:
        return picture
    red, blue = gains or estimate_gains(picture)
    return picture * np.array([red, 1, blue], np.float32)


def estimate_gains(picture: NDArray[np.float32]) -> Gains:
    """The gains that make grey those bright cells that could be white under some lamp."""
    cells = picture.reshape(-1, 3).astype(np.float64)
    highlight = np.percentile(cells.mean(axis=1), _HIGHLIGHT_PERCENTILE)
    lit = cells[(cells > 0).all(axis=1)]
    if not (len(lit) and highlight > 0):
        return 1.0, 1.0
    red, green, blue = np.log(lit).T
    warmth, tint = (red - blue) / 2, green - (red + blue) / 2
    could_be_white = (warmth > _COOLEST) & (warmth < _WARMEST)
    could_be_white &= (tint > _MOST_PURPLE) & (tint < _MOST_GREEN)
    evidence = could_be_white * np.minimum(lit.mean(axis=1) / highlight, 1) ** _BRIGHTNESS_POWER
    confidence = min(evidence.sum() / (_CONVINCING_SHARE * len(cells)), 1)
    if not confidence:
        return 1.0, 1.0
    # White outshines cream or sand in their weakest channel, whatever the lamp.
    weakest = could_be_white * lit.min(axis=1)
    whitest = weakest >= np.percentile(weakest[could_be_white], _WHITEST_PERCENTILE)
    weights = whitest * (confidence / whitest.sum())
    return float(np.exp(weights @ (green - red))), float(np.exp(weights @ (green - blue)))
