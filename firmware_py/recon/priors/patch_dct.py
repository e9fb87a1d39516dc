"""The prior `patch-dct`: a picture is sparse in the DCT of its overlapping 8x8 patches."""

from firmware_py.base.size import Size
from firmware_py.recon.prior import Prior
from firmware_py.recon.threads import Threads
from kernels import diffusion, patches
from kernels.arrays import Floats, aligned_zeros, round_up

# How much a coefficient's neighbours count in judging whether it is detail. More keeps faint detail
# beside strong, and the noise there too.
_SHARING = 0.14

# The DCT is poor at slanted edges, so diffusion along them joins in, at this many times its
# threshold. Together they smooth as hard as the DCT alone would at the caller's strength.
_DCT_SHARE, _EDGE_THRESHOLD = 0.62, 1.6
# Faster straightens edges sooner, but above a quarter it is unstable.
_DIFFUSION_RATE = 0.16

# These three change only the speed. A band repeats seven rows of its neighbour's work, but a taller
# one would leave the cache. Fewer cells are done sooner than another thread wakes.
_LEAST_ROWS, _MOST_ROWS, _LEAST_CELLS = 64, 128, 1 << 14


class PatchDct(Prior):
    """Scales each coefficient by its Wiener gain, and smooths along edges."""

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        super().__init__(size, ratio, pool)
        bands = round_up(-(-size.height // _MOST_ROWS), pool.threads)
        rows = max(-(-size.height // bands), _LEAST_ROWS, _LEAST_CELLS // size.width)
        # Bands that start at whole patches round alike, however many there are.
        self._rows = round_up(min(rows, size.height), patches.PATCH)
        self._padded = aligned_zeros(*patches.padded_shape(*size.shape))
        stride = self._padded.shape[1]
        self._totals = aligned_zeros(pool.threads, 2, self._rows, stride)
        self._scratches = aligned_zeros(pool.threads, patches.SCRATCH)
        self._lines = aligned_zeros(pool.threads, diffusion.SCRATCH_ROWS, stride)

    def __call__(self, picture: Floats, strength: float, out: Floats) -> None:
        patches.mirror(picture.reshape(self._size.shape), self._padded)
        self._shrink(patches.WIENER, _DCT_SHARE * strength, out)

    def _shrink(self, rule: int, threshold: float, out: Floats) -> None:
        """Shrink the patches of `_padded` by one of the kernel's rules, and average them."""

        def shrink_band(number: int, worker: int) -> None:
            top = number * self._rows
            band = out.reshape(self._size.shape)[top : top + self._rows]
            padded = self._padded[top : top + len(band) + 2 * patches.MARGIN]
            sums, weights = self._totals[worker]
            patches.shrink_patches(
                padded, rule, threshold, _SHARING, self._scratches[worker], sums, weights
            )
            patches.average(sums, weights, band)
            if rule == patches.WIENER:
                edge = _EDGE_THRESHOLD * threshold
                diffusion.add_diffusion(padded, edge, _DIFFUSION_RATE, self._lines[worker], band)

        self._pool.run(shrink_band, -(-self._size.height // self._rows))
