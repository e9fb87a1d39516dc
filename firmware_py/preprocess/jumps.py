"""Telling a jump in the light from drift. A capture and its later preprocessing both ask here."""

import numpy as np

from firmware_py.base.arrays import Doubles, Mask

# A change is a jump only above all of these. Lower limits retake or drop readings that drift
# correction would have served; higher ones smear a real step over its neighbours. They were set
# on simulated steps, shadows and warming lamps.
_LEAST_SHARE = 0.004
_NOISE_RATIO = 10
_USUAL_RATIO = 7
# Dim whole counts mostly repeat, so their usual change is zero, and yet they flip by this many.
_ROUNDING = 2
NEIGHBOURS = 8
"""How many other changes tell the trend, and the usual departure from it."""


def find_jumps(references: Doubles, noise: float) -> Mask:
    """Whether the light jumped from each reference to the next. `noise` is in their unit."""
    changes = np.diff(references)
    trend = usual = np.zeros(len(changes))
    if (count := min(len(changes) - 1, NEIGHBOURS)) > 0:
        places = np.arange(len(changes))[:, None]
        around = (places - count // 2).clip(0, len(changes) - 1 - count) + np.arange(count)
        others = changes[around + (around >= places)]
        trend = np.median(others, axis=1)
        # One or two other changes may be the very jump that is being retaken.
        usual = np.median(abs(others - trend[:, None]), axis=1) * (count > 2)
    least = max(_NOISE_RATIO * noise, _ROUNDING * bool((references % 1 == 0).all()))
    levels = np.maximum(abs(references[1:]), abs(references[:-1]))
    limits = np.maximum(np.maximum(_LEAST_SHARE * levels, _USUAL_RATIO * usual), least)
    return np.minimum(abs(changes), abs(changes - trend)) > limits
