"""The DCT of every overlapping 8x8 patch, shrinkage, and the inverse with averaging.

The lanes of a vector hold neighbouring patches, and slide down the picture together. Each row is
transformed across once, for the eight patches that share it, and they add up their results for
it before it is transformed back. So only eight rows of one strip of patches are held at a time.
"""

import numpy as np

from kernels.arrays import Floats
from kernels.compiler import inline, kernel
from kernels.octets import Octet, dct, inverse_dct, load_octet, store_octet
from kernels.thresholds import Histogram, bin_of, shrink
from kernels.vector import LANES, add_staggered, if_above, load, splat, store

PATCH = 8
MARGIN = PATCH - 1

# Scratch holds lines of eight vectors: a ring of rows transformed across, the coefficients
# of the current patches, a ring of results, and a ring of the weights of those results.
_LINE = PATCH * LANES
_BLOCK = PATCH * _LINE
_ROWS, _COEFFICIENTS, _RESULTS, _WEIGHTS = 0, 2 * _BLOCK, 3 * _BLOCK, 4 * _BLOCK
SCRATCH = _WEIGHTS + _LINE


def padded_shape(height: int, width: int) -> tuple[int, int]:
    """Room for a margin all round, in whole vectors."""
    strips = -(-(width + MARGIN) // LANES)
    return height + 2 * MARGIN, (strips + 1) * LANES


@kernel
def mirror(picture: Floats, padded: Floats) -> None:
    """Surround the picture with its reflection, so that every cell lies in 64 patches."""
    height, width = picture.shape
    for y in range(height + 2 * MARGIN):
        inside = max(y - MARGIN, MARGIN - 1 - y)
        source, row = picture[min(inside, 2 * height - 1 - inside)], padded[y]
        for x in range(width):
            row[MARGIN + x] = source[x]
        for x in range(MARGIN):
            row[MARGIN - 1 - x] = source[x]
            row[MARGIN + width + x] = source[width - 1 - x]


@kernel
def count_coefficients(padded: Floats, width: int, scratch: Floats, histogram: Histogram) -> None:
    """Count the coefficients of all patches by magnitude. `width` is the picture's."""
    for index in range(len(histogram)):
        histogram[index] = 0
    for left in range(0, width + MARGIN, LANES):
        for y in range(len(padded)):
            _enter_row(padded, y, left, scratch)
            if y < MARGIN:
                continue
            for across in range(PATCH):
                store_octet(
                    scratch, _COEFFICIENTS + across * LANES, _LINE, _down(scratch, y, across)
                )
            for lane in range(min(LANES, width + MARGIN - left)):
                for at in range(_COEFFICIENTS + lane, _COEFFICIENTS + _BLOCK, LANES):
                    histogram[bin_of(scratch[at])] += 1


@kernel
def shrink_patches(
    padded: Floats,
    thresholds: Floats,
    steepness: float,
    sparsity: float,
    scratch: Floats,
    sums: Floats,
    weights: Floats,
) -> None:
    """Shrink every patch, and add up the weighted patches and their weights for `average`."""
    rows, stride = padded.shape
    for y in range(rows - 2 * MARGIN):
        for x in range(stride):
            sums[y, x] = weights[y, x] = 0
    steep = splat(steepness)
    for left in range(0, stride - LANES, LANES):
        for at in range(_RESULTS, SCRATCH, LANES):
            store(scratch, at, splat(0.0))
        for y in range(rows):
            _enter_row(padded, y, left, scratch)
            if y < MARGIN:
                continue
            kept = splat(0.0)
            for across in range(PATCH):
                column = _down(scratch, y, across)
                for down in range(PATCH):
                    value = shrink(column[down], splat(thresholds[down, across]), steep)
                    kept = if_above(value * value, 0.0, kept + 1, kept)
                    store(scratch, _COEFFICIENTS + down * _LINE + across * LANES, value)
            weight = 1 / (1 + kept * sparsity)
            for across in range(PATCH):
                column = inverse_dct(load_octet(scratch, _COEFFICIENTS + across * LANES, _LINE))
                for down in range(PATCH):
                    at = _RESULTS + (y + 1 + down) % PATCH * _LINE + across * LANES
                    store(scratch, at, load(scratch, at) + column[down] * weight)
            store(scratch, _WEIGHTS + y % PATCH * LANES, weight)
            done = _RESULTS + (y + 1) % PATCH * _LINE
            if y >= 2 * MARGIN:
                at = (y - 2 * MARGIN) * stride + left
                add_staggered(sums, at, inverse_dct(load_octet(scratch, done, LANES)))
                a, b, c, d, e, f, g, h = load_octet(scratch, _WEIGHTS, LANES)
                w = a + b + c + d + e + f + g + h
                add_staggered(weights, at, (w, w, w, w, w, w, w, w))
            for at in range(done, done + _LINE, LANES):
                store(scratch, at, splat(0.0))


@kernel
def average(sums: Floats, weights: Floats, floor: float, picture: Floats) -> None:
    """Each cell's weighted mean over its patches, or `floor` if that is more."""
    height, width = picture.shape
    least = np.float32(floor)
    for y in range(height):
        for x in range(width):
            picture[y, x] = max(sums[y, MARGIN + x] / weights[y, MARGIN + x], least)


@inline
def _enter_row(padded: Floats, y: int, left: int, scratch: Floats) -> None:
    """Transform row `y` across, into the ring."""
    line = dct(load_octet(padded, y * padded.shape[1] + left, 1))
    # The ring is kept twice over, so that its last eight rows always lie in order.
    store_octet(scratch, _ROWS + y % PATCH * _LINE, LANES, line)
    store_octet(scratch, _ROWS + y % PATCH * _LINE + _BLOCK, LANES, line)


@inline
def _down(scratch: Floats, y: int, across: int) -> Octet:
    """One column of coefficients of the patches whose last row is `y`."""
    return dct(load_octet(scratch, _ROWS + (y + 1) % PATCH * _LINE + across * LANES, _LINE))
