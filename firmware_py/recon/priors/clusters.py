"""The prior `clusters`, the paper's: a group is sparse in its patches' DCT and a Haar wavelet."""

import math

from firmware_py.base.size import Size
from firmware_py.recon.grouping import Grouping, GroupShape
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels import clusters
from kernels.aggregation import Accumulator
from kernels.arrays import Floats, Indices
from kernels.linear import combine, energy

# A denser grid or a larger group takes longer in proportion. The wavelet needs a power of two.
_SHAPE = GroupShape(clusters.PATCH, members=16, stride=(4, 4))


class Clusters(Prior):
    """Keeps the ratio's share of each group's coefficients. The strength caps the RMS change."""

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        self._grouping = Grouping(size, [_SHAPE], pool)
        self._spaces = [clusters.make_workspace(_SHAPE.members) for _ in range(pool.threads)]

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        def shrink(found: Indices, worker: int, totals: Accumulator) -> None:
            padded = self._grouping.padded
            clusters.shrink_clusters(padded, found, self._ratio, self._spaces[worker], totals)

        self._grouping.match([picture])
        self._grouping.average(picture, shrink, out)
        if strength < math.inf:
            change = self._grouping.change_to(out)
            combine(
                min(strength / (math.sqrt(energy(change) / len(out)) or 1) - 1, 0.0),
                change,
                1.0,
                out,
            )
