"""The prior `patch-groups`: similar patches differ in only a few ways.

The closest matches to a shifting grid of patches form groups, and each principal component of a
group is scaled by its Wiener gain.
"""

import math
from collections.abc import Sequence

from firmware_py.base.size import Size
from firmware_py.recon.grouping import Grouping, GroupShape
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels import groups
from kernels.aggregation import Accumulator
from kernels.arrays import Floats, Indices, Shape

# Shapes that take turns cancel each other's artefacts, so large patches alternate with small.
_PATCHES = ((12, 12), (6, 5), (10, 8), (4, 4), (8, 8), (5, 6), (8, 10), (3, 3))
_MEMBERS = (72, 32, 48, 24, 40, 32, 48, 16)

# A patch with fewer readings than this cannot be told from others, and one with more has no like.
_FEWEST_READINGS, _MOST_READINGS = 0.35, 12


class PatchGroups(Prior):
    """Scales each principal component of a group by its Wiener gain.

    It finds new groups in each picture, unless its caller guides it.
    """

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        density = min(max(ratio, 0.01), 0.25)
        shapes = [
            _fitted(patch, members, size)
            for patch, members in zip(_PATCHES, _MEMBERS, strict=True)
            if _FEWEST_READINGS <= density * math.prod(patch) <= _MOST_READINGS
        ]
        self._grouping, self._is_guided = Grouping(size, shapes, pool), False
        self._spaces = {
            each: [groups.make_workspace(*each[:2]) for _ in range(pool.threads)] for each in shapes
        }

    def guide(self, pictures: Sequence[Floats]) -> None:
        self._grouping.match(pictures)
        self._is_guided = True

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        if not self._is_guided:
            self._grouping.match([picture])
        padded, shape = self._grouping.padded, self._grouping.group_shape

        def shrink(found: Indices, worker: int, totals: Accumulator) -> None:
            space = self._spaces[shape][worker]
            groups.shrink_groups(padded, shape.patch, found, strength, space, totals)

        self._grouping.average(picture, shrink, out)


def _fitted(patch: Shape, members: int, size: Size) -> GroupShape:
    """Cut a group down for a tiny picture, which would otherwise have no choice of members."""
    down, across = min(patch[0], size.height // 2), min(patch[1], size.width // 2)
    places = (size.height - down + 1) * (size.width - across + 1)
    return GroupShape((down, across), min(members, max(places // 32 * 8, 8)), (down, across))
