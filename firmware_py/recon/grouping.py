"""Block matching: groups of similar patches, for the priors `patch-groups` and `clusters`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from firmware_py.base.size import Size
from firmware_py.recon.threads import Threads
from kernels import matching
from kernels.aggregation import Accumulator, divide
from kernels.arrays import Floats, Indices, Shape, aligned_zeros
from kernels.vector import LANES

# Each band of references adds into its own accumulator. They divide evenly among 1-4 threads.
_BANDS = 12

# Multiples of these, taken modulo one, spread as evenly over a square as any can.
_SHIFTS = (0.7548776662, 0.5698402910)


class GroupShape(NamedTuple):
    """The size of a group's patches in cells, their number, and how far apart groups lie."""

    patch: Shape
    members: int
    stride: Shape
    """Between references. At most the patch, so that they cover the picture."""


class Grouping:
    """Finds groups in each of `shapes` in turn, and averages their shrunk members."""

    def __init__(self, size: Size, shapes: Sequence[GroupShape], pool: Threads) -> None:
        self._size, self._shapes, self._pool = size, shapes, pool
        self.padded = aligned_zeros(*matching.padded_shape(*size.shape))
        self._picture = self.padded[: size.height, : size.width]
        self._totals = aligned_zeros(2, self.padded.size)
        self._scratches = aligned_zeros(pool.threads, matching.SCRATCH)
        most = {each: _most_references(size, each.stride) for each in shapes}
        self._references = np.full(max(most.values()), 0, np.uint32)
        self._members = np.full(max(n * each.members for each, n in most.items()), 0, np.uint32)
        tallest = max(each.patch[0] for each in shapes)
        rows = min(size.height // _BANDS + 1 + 4 * tallest + matching.WINDOW, size.height)
        self._accumulators = aligned_zeros(_BANDS, 2, rows * self.padded.shape[1] + LANES)
        self._spans = [slice(0)] * _BANDS
        self._bands: list[Indices] = []
        self._turn = 0

    def match(self, guides: Sequence[Floats]) -> None:
        """Find new groups in the sum of `guides`, in the next shape and on a shifted grid."""
        self.group_shape = patch, members, stride = self._shapes[self._turn % len(self._shapes)]
        self._turn += 1
        down, across = (int(self._turn * a % 1 * b) for a, b in zip(_SHIFTS, stride, strict=True))
        shape = self._size.shape
        count = matching.place_references(
            self.padded, shape, patch, stride, (down, across), self._references
        )
        references = np.array_split(self._references[:count], min(_BANDS, count))
        table = self._members[: count * members].reshape(count, members)
        self._bands = np.array_split(table, len(references))
        # Summed flat, since NumPy would buffer a sum into a view.
        total = self._totals[0, : self._size.cells]
        total.fill(0)
        for guide in guides:
            total += guide
        self._picture[:] = total.reshape(shape)
        moments = self._totals
        matching.find_moments(self.padded, shape, patch, moments)

        def match_band(band: int, worker: int) -> None:
            found, scratch = self._bands[band], self._scratches[worker]
            matching.match_patches(
                self.padded, moments, shape, patch, references[band], scratch, found
            )
            last = int(found.max()) + (patch[0] - 1) * self.padded.shape[1] + patch[1]
            self._spans[band] = slice(int(found.min()), last)

        self._pool.run(match_band, len(references))

    def average(
        self, picture: Floats, shrink: Callable[[Indices, int, Accumulator], None], out: Floats
    ) -> None:
        """Put `picture` in `padded`, call `shrink(groups, worker, totals)`, and average."""
        self._picture[:] = picture.reshape(self._size.shape)

        def shrink_band(band: int, worker: int) -> None:
            self._accumulators[band].fill(0)
            shrink(
                self._bands[band],
                worker,
                Accumulator(self._spans[band].start, *self._accumulators[band]),
            )

        self._pool.run(shrink_band, len(self._bands))
        self._totals.fill(0)
        for band, span in enumerate(self._spans[: len(self._bands)]):
            for total, part in zip(self._totals, self._accumulators[band], strict=True):
                total[span] += part[: span.stop - span.start]
        sums, counts = self._totals.reshape(2, *self.padded.shape)
        divide(sums, counts, out.reshape(self._size.shape))

    def change_to(self, result: Floats) -> Floats:
        """`result` less the last picture that was averaged, in memory that is soon reused."""
        change = self._totals[0, : self._size.cells]
        change.reshape(self._size.shape)[:] = self._picture
        return np.subtract(result, change, out=change)


def _most_references(size: Size, stride: Shape) -> int:
    return (size.height // stride[0] + 2) * (size.width // stride[1] + 2)
