"""The 9/7 wavelet of Cohen, Daubechies and Feauveau, by lifting.

It is nearly orthogonal, and unlike the orthogonal ones it is symmetric. So a picture of any size
can be mirrored at its border, and has as many coefficients as cells.

Each kernel works down the columns, where the loops vectorise, and transposes. Two calls make one
level. They touch only the first `rows` (two or more) and `columns`, and spoil their input there.
"""

import numpy as np

from kernels.arrays import Floats
from kernels.compiler import inline, kernel

# Of the odd rows and the even rows in turn.
_LIFTS = (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)
_GAIN = 1.149604398860241


@kernel
def split(picture: Floats, rows: int, columns: int, bands: Floats) -> None:
    """Turn each column of `picture` into a row of `bands`: its coarse half, then its fine half."""
    for stage in range(len(_LIFTS)):
        _lift(picture, rows, columns, stage, _LIFTS[stage])
    for y in range(rows):
        place, gain = _place_and_gain(y, rows)
        for x in range(columns):
            bands[x, place] = gain * picture[y, x]


@kernel
def merge(bands: Floats, rows: int, columns: int, picture: Floats) -> None:
    """The inverse of `split`."""
    for y in range(rows):
        place, gain = _place_and_gain(y, rows)
        inverse = np.float32(1) / gain
        for x in range(columns):
            picture[y, x] = inverse * bands[x, place]
    for stage in range(len(_LIFTS) - 1, -1, -1):
        _lift(picture, rows, columns, stage, -_LIFTS[stage])


@inline
def _lift(picture: Floats, rows: int, columns: int, stage: int, weight: float) -> None:
    """Add to every other row `weight` times its two neighbours."""
    scale = np.float32(weight)
    for y in range(1 - stage % 2, rows, 2):
        above, below = abs(y - 1), y + 1 if y + 1 < rows else y - 1
        for x in range(columns):
            picture[y, x] += scale * (picture[above, x] + picture[below, x])


@inline
def _place_and_gain(y: int, rows: int) -> tuple[int, np.float32]:
    if y % 2:
        return (rows + 1) // 2 + y // 2, np.float32(1 / _GAIN)
    return y // 2, np.float32(_GAIN)
