"""The DCT of every overlapping 8x8 patch, shrinkage, and the inverse with averaging.

The lanes of a vector hold neighbouring patches, and slide down the picture together. Each row is
transformed across once, for the eight patches that share it, and they add up their results for
it before it is transformed back. So only eight rows of one strip of patches are held at a time.

Shapes are the caller's to check: `padded` is as `padded_shape` says, `sums` and `weights` are
as wide but have no margin above or below, and `scratch` has `SCRATCH` values.
"""

from kernels.arrays import Floats
from kernels.compiler import inline, kernel
from kernels.octets import dct, inverse_dct, load_octet, store_octet
from kernels.thresholds import Histogram, bin_of, hard_threshold, soft_threshold, wiener_gain
from kernels.vector import LANES, Vector, add_staggered, load, splat, store

PATCH = 8
MARGIN = PATCH - 1

SOFT, HARD, WIENER = range(3)

_LINE = PATCH * LANES
_BLOCK = PATCH * _LINE
# A column of coefficients is followed by a zero, and there is a column of zeros on either side
# of the block, so that every coefficient has four neighbours.
_COLUMN = _LINE + LANES

# The parts of the scratch memory. A ring holds the last eight rows.
_ROW_RING = 0
_RESULT_RING = _ROW_RING + 2 * _BLOCK
_WEIGHT_RING = _RESULT_RING + _BLOCK
_COEFFICIENTS = _WEIGHT_RING + _LINE + _COLUMN
_SHRUNK = _COEFFICIENTS + (PATCH + 1) * _COLUMN
SCRATCH = _SHRUNK + PATCH * _COLUMN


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
        lanes = min(LANES, width + MARGIN - left)
        for y in range(len(padded)):
            _transform_across(padded, y, left, scratch)
            if y < MARGIN:
                continue
            _transform_down(scratch, y)
            for lane in range(lanes):
                for across in range(PATCH):
                    for down in range(PATCH):
                        histogram[bin_of(scratch[_COEFFICIENTS + _place(down, across) + lane])] += 1


@kernel
def shrink_patches(
    padded: Floats,
    rule: int,
    threshold: float,
    sharing: float,
    scratch: Floats,
    sums: Floats,
    weights: Floats,
) -> None:
    """Shrink every patch by `rule`, and add up the patches and their weights for `average`.

    `SOFT` and `HARD` treat all coefficients and all patches alike. `WIENER` needs a threshold
    above zero, and is the only rule to use `sharing`: see `_attenuate`.
    """
    rows, stride = padded.shape
    _clear(sums)
    _clear(weights)
    for left in range(0, stride - LANES, LANES):
        _clear(scratch)
        for y in range(rows):
            _transform_across(padded, y, left, scratch)
            if y < MARGIN:
                continue
            _transform_down(scratch, y)
            if rule == WIENER:
                weight = _attenuate(scratch, splat(threshold), splat(sharing))
            else:
                weight = _cut(scratch, splat(threshold), rule == HARD)
            _invert_down(scratch, y, weight)
            if y >= 2 * MARGIN:
                _invert_across(scratch, y, sums, weights, (y - 2 * MARGIN) * stride + left)


@kernel
def average(sums: Floats, weights: Floats, picture: Floats) -> None:
    """Each cell's weighted mean over its patches."""
    height, width = picture.shape
    for y in range(height):
        for x in range(width):
            picture[y, x] = sums[y, MARGIN + x] / weights[y, MARGIN + x]


@inline
def _clear(array: Floats) -> None:
    for at in range(0, array.size, LANES):
        store(array, at, splat(0.0))


@inline
def _place(down: int, across: int) -> int:
    return across * _COLUMN + down * LANES


@inline
def _transform_across(padded: Floats, y: int, left: int, scratch: Floats) -> None:
    line = dct(load_octet(padded, y * padded.shape[1] + left, 1))
    # This ring is kept twice over, so that its last eight rows always lie in order.
    store_octet(scratch, _ROW_RING + y % PATCH * _LINE, LANES, line)
    store_octet(scratch, _ROW_RING + y % PATCH * _LINE + _BLOCK, LANES, line)


@inline
def _transform_down(scratch: Floats, y: int) -> None:
    """Find the coefficients of the patches whose last row is `y`."""
    top = _ROW_RING + (y + 1) % PATCH * _LINE
    for across in range(PATCH):
        column = dct(load_octet(scratch, top + across * LANES, _LINE))
        store_octet(scratch, _COEFFICIENTS + across * _COLUMN, LANES, column)


@inline
def _cut(scratch: Floats, threshold: Vector, hard: bool) -> Vector:
    """Threshold the coefficients, and give the weight of each patch."""
    for at in range(0, PATCH * _COLUMN, LANES):
        value = load(scratch, _COEFFICIENTS + at)
        value = hard_threshold(value, threshold) if hard else soft_threshold(value, threshold)
        store(scratch, _SHRUNK + at, value)
    return splat(1.0)


@inline
def _attenuate(scratch: Floats, threshold: Vector, sharing: Vector) -> Vector:
    """Scale all coefficients but the mean by their Wiener gain, and give the weight of each patch.

    Real detail spreads over neighbouring frequencies and noise does not, so a coefficient's
    energy includes `sharing` times that of its four neighbours. A patch weighs less the more
    of it is kept, since the more of its error is kept too.
    """
    mean = load(scratch, _COEFFICIENTS)
    store(scratch, _COEFFICIENTS, splat(0.0))
    kept = splat(2.0)
    for across in range(PATCH):
        for down in range(PATCH):
            at = _COEFFICIENTS + _place(down, across)
            value = load(scratch, at)
            above, below = load(scratch, at - LANES), load(scratch, at + LANES)
            left, right = load(scratch, at - _COLUMN), load(scratch, at + _COLUMN)
            around = above * above + below * below + left * left + right * right
            gain = wiener_gain(value * value + sharing * around, threshold)
            kept = kept + gain * gain
            store(scratch, at + (_SHRUNK - _COEFFICIENTS), value * gain)
    store(scratch, _SHRUNK, mean)
    return 1 / kept


@inline
def _invert_down(scratch: Floats, y: int, weight: Vector) -> None:
    """Add the patches whose last row is `y` to the results for their eight rows."""
    for across in range(PATCH):
        column = inverse_dct(load_octet(scratch, _SHRUNK + across * _COLUMN, LANES))
        for down in range(MARGIN):
            at = _RESULT_RING + (y + 1 + down) % PATCH * _LINE + across * LANES
            store(scratch, at, load(scratch, at) + column[down] * weight)
        # These are the first patches to reach row y, which takes over the oldest row's place.
        store(scratch, _RESULT_RING + y % PATCH * _LINE + across * LANES, column[MARGIN] * weight)
    store(scratch, _WEIGHT_RING + y % PATCH * LANES, weight)


@inline
def _invert_across(scratch: Floats, y: int, sums: Floats, weights: Floats, at: int) -> None:
    """Add out the top row of the patches whose last row is `y`: no later patch has it."""
    line = load_octet(scratch, _RESULT_RING + (y + 1) % PATCH * _LINE, LANES)
    add_staggered(sums, at, inverse_dct(line))
    a, b, c, d, e, f, g, h = load_octet(scratch, _WEIGHT_RING, LANES)
    w = a + b + c + d + e + f + g + h
    add_staggered(weights, at, (w, w, w, w, w, w, w, w))
