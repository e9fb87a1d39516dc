"""Total variation: the sum, over the cells, of the length of the picture's gradient.

The picture nearest to `noisy` that pays `weight` for its variation is `noisy` plus `weight` times
the divergence of some field of vectors no longer than one (Chambolle, 2004). These two kernels,
called in turn, find that field.

`down[y, x]` lies on the edge above cell (y, x), and `across[y, x]` on the edge to its left. So
each has one more row or column than the picture, and stays zero on the picture's border.
"""

import numpy as np

from kernels.arrays import Floats
from kernels.compiler import inline, kernel


@kernel
def add_divergence(noisy: Floats, weight: float, down: Floats, across: Floats, out: Floats) -> None:
    """out = noisy + weight * the field's divergence, or zero where that is negative."""
    height, width = noisy.shape
    scale = np.float32(weight)
    for y in range(height):
        for x in range(width):
            divergence = down[y + 1, x] - down[y, x] + across[y, x + 1] - across[y, x]
            out[y, x] = max(noisy[y, x] + scale * divergence, np.float32(0))


@kernel
def follow_gradient(picture: Floats, step: float, down: Floats, across: Floats) -> None:
    """Add `step` times the picture's gradient to the field, and cut its vectors to length one."""
    height, width = picture.shape
    scale, last = np.float32(step), width - 1
    for y in range(height):
        row, below = picture[y], picture[min(y + 1, height - 1)]
        under, beside = down[y + 1], across[y]
        for x in range(last):
            under[x], beside[x + 1] = _at_most_unit(
                under[x] + scale * (below[x] - row[x]),
                beside[x + 1] + scale * (row[x + 1] - row[x]),
            )
        under[last], _ = _at_most_unit(
            under[last] + scale * (below[last] - row[last]), np.float32(0)
        )


@inline
def _at_most_unit(a: np.float32, b: np.float32) -> tuple[np.float32, np.float32]:
    scale = np.float32(1) / np.sqrt(max(a * a + b * b, np.float32(1)))
    return scale * a, scale * b
