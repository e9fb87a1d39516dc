"""The curves of detectors whose output grows more slowly than the light.

Pairs show how concave a curve is, and only faintly what shape it has. So each usual shape is a
hypothesis with one parameter.
"""

from collections.abc import Callable

import numpy as np

from firmware_py.base.arrays import Doubles

Linearisation = Callable[[Doubles, float], Doubles]
"""From levels and a concavity, which is 0 for a straight line, to light. It keeps 0 and 1."""


def _power(levels: Doubles, concavity: float) -> Doubles:
    return levels * abs(levels).clip(1e-9, 2) ** min(concavity, 9)


def _saturating(inverse: Callable[[Doubles], Doubles], order: int = 1) -> Linearisation:
    """From the inverse of a response that ends at 1, and whose first bend is of that order."""

    def curve(levels: Doubles, concavity: float) -> Doubles:
        filled = max(-np.expm1(-concavity), 1e-6) ** (1 / order)
        lights = inverse((filled * np.append(levels, 1)).clip(-0.999, 0.999))
        return lights[:-1] / lights[-1]

    return curve


CURVES: dict[str, Linearisation] = {
    "a power law": _power,
    "a gradual saturation": _saturating(lambda level: -np.log1p(-level)),
    "a late saturation": _saturating(lambda level: level / (1 - level**8) ** (1 / 8), 8),
}
