"""Choosing the most probable hypothesis about a rig's readings, and saying which it was."""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles

SHIFTS = (0, 1, -1, 2, -2, 3, -3)
SHOWS_A_SCENE = 3.0
"""Noise seldom has a log likelihood ratio above this."""
NO_SCENE = "show no scene"
"""The words by which a warning is known to say that no hypothesis fits."""
LEAST_CONTRAST = 0.15
"""As a share of the mean. A picture with less is a blank scene and some noise."""

# Prior probabilities, of each unusual signal, of a shift of one frame, and of each order that the
# user did not name. The last two are cautious, since a drawn scene can mimic either.
_SIGNAL, _SHIFT, _ORDER = 0.03, 1e-4, 1e-6
# The runner-up is mentioned at these odds.
_CLOSE = 0.1

_SIGNALS = {
    "inverted": "to fall as the light rises, so their sign was turned",
    "offset": "to stand on an offset",
    "differences": "to be pattern less complement, or to have had their mean removed",
    "swapped": "to have each complement before its pattern",
}


class Hypothesis(NamedTuple):
    """What the readings may be. Each field is the value of the flag `--signal` and so on."""

    signal: str
    shift: int
    patterns: str = ""


def select(
    log_likelihoods: dict[Hypothesis, float], stated: Hypothesis
) -> tuple[Hypothesis, list[str]]:
    """The most probable hypothesis, and warnings if it is not the stated one or has a rival."""
    scores = {each: value + log_prior(each, stated) for each, value in log_likelihoods.items()}
    best, *others = sorted(scores, key=scores.__getitem__, reverse=True)
    warnings = []
    if best.patterns != stated.patterns:
        warnings.append(
            f"the readings fit the order {best.patterns} better than {stated.patterns}, so that "
            f"was taken. Pass --patterns {best.patterns}. To insist on yours, pass --patterns "
            f"{stated.patterns}:only. The readings cannot tell if the picture is transposed."
        )
    if best.shift != stated.shift:
        frames = f"{abs(best.shift)} frame{'s' * (abs(best.shift) > 1)}"
        warnings.append(
            f"the readings are taken to be {frames} {'late' if best.shift > 0 else 'early'}. "
            f"Pass --shift {best.shift} if that is so, or --shift 0 to use them as they are."
        )
    if best.signal != stated.signal:
        warnings.append(
            f"the readings are taken {_SIGNALS[best.signal]}. Pass --signal {best.signal} if "
            "that is so, or --signal light to use them as they are."
        )
    if others and scores[others[0]] - scores[best] > math.log(_CLOSE):
        fields = zip(Hypothesis._fields, others[0], best, strict=True)
        flags = " ".join(f"--{name} {value}" for name, value, taken in fields if value != taken)
        warnings.append(f"{flags} is nearly as likely as what was taken: compare the pictures.")
    return best, warnings


def log_prior(hypothesis: Hypothesis, stated: Hypothesis) -> float:
    """The logarithm of its prior odds against what the user stated."""
    odds = _SIGNAL if hypothesis.signal != stated.signal else 1.0
    odds *= _SHIFT / hypothesis.shift**2 if hypothesis.shift != stated.shift else 1
    return math.log(odds * (_ORDER if hypothesis.patterns != stated.patterns else 1))


def shift_frames(sides: list[Doubles], frames: int) -> list[Doubles]:
    """Give each reading to the frame that many before it, and NaN to frames that get none.

    `sides` has the patterns' (channels, lines), and then any complements', which come in turn.
    """
    if not frames:
        return sides
    series = np.stack(sides, axis=2).reshape(len(sides[0]), -1)
    frames = max(-series.shape[1], min(frames, series.shape[1]))
    moved = np.roll(series, -frames, axis=1)
    moved[:, slice(-frames, None) if frames > 0 else slice(-frames)] = np.nan
    return [moved[:, side :: len(sides)] for side in range(len(sides))]
