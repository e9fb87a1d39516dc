"""Which patterns each sample mixes, and in what shares: the weights of the `Lag` operator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Response
from firmware_py.forward.lag import Lag
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.streamed.probes import EVEN_LIGHT, PLACES
from firmware_py.preprocess.streamed.stream import HISTORY, Stream
from kernels.arrays import Floats

# Frames are followed until this share of their steps is left, and products with an RMS weight
# under the second are left out. Both are well under the error of the response itself.
SETTLED, _NEGLIGIBLE = 0.003, 3e-4
# Samples at a time, which bounds the memory for their histories.
_BLOCK = 256
# In all samples together. A long stream keeps only the strongest products.
_ALL_TERMS = 400_000


class Mixing(NamedTuple):
    """Samples as the sum of two parts, before leak and drift."""

    operator: Lag
    reference: Doubles
    """(PLACES, samples): the weight of the open frame's light, which the operator leaves out.

    That light is in every sample. If the operator had it, the slightest error in the response
    would outvote the few frames that measure how it is spread down the glass.
    """
    shares: Floats
    """(HISTORY, samples): how much of each sample's light is that frame's."""


def row_profiles(places: Doubles) -> Floats:
    """(PLACES, cells): how much each of `PLACES` counts for cells at these, by a polynomial."""
    to_powers = np.linalg.inv(np.vander(PLACES))
    return np.ascontiguousarray((np.vander(places, len(PLACES)) @ to_powers).T, np.float32)


def light_by_place(picture: Floats, profiles: Floats) -> Doubles:
    """The share of the picture's light that each of `PLACES` stands for."""
    light = (profiles @ picture.reshape(profiles.shape[1], -1).sum(axis=1)).astype(np.float64)
    return light / light.sum() if light.sum() > 0 else EVEN_LIGHT


def build_mixing(stream: Stream, response: Response, speeds: Doubles, profiles: Floats) -> Mixing:
    """`speeds` are the crystal's at each sample."""
    plan, count = stream.plan, len(stream.began)
    settling = response.seconds_to(SETTLED) / speeds.min()
    depth = max(int(stream.relevant(settling).sum(axis=0).max()), 2)
    history = stream.history[-depth:]

    def weights_of(part: slice) -> Doubles:
        switches = stream.likely_switches(PLACES, part)[1 - depth :]
        return _weights(response, switches, stream.windows[part], speeds[part], plan)

    # Term t is the product of the frames whose bits t has, with the newest as its lowest bit.
    singles = 1 << np.arange(depth)[::-1]
    strengths = np.sqrt(np.mean(weights_of(slice(0, count, count // _BLOCK + 1)) ** 2, axis=(0, 1)))
    strengths[np.r_[0, singles]] = np.inf
    strongest = np.argsort(-strengths)[: max(_ALL_TERMS // count, 2 * HISTORY)]
    kept = np.sort(strongest[strengths[strongest] > _NEGLIGIBLE])
    weights = np.empty((len(PLACES), count, len(kept)), np.float32)
    for start in range(0, count, _BLOCK):
        part = slice(start, start + _BLOCK)
        weights[:, part] = weights_of(part)[..., kept]
    shares = np.zeros((HISTORY, count), np.float32)
    shares[-depth:] = weights[..., kept.searchsorted(singles)].mean(axis=0).T * plan.value_scale

    rows, reference = np.zeros((count, len(kept)), np.int32), np.zeros((len(PLACES), count))
    for place, term in enumerate(kept):
        row, sign = _product(stream, history[term & singles != 0])
        weights[..., place] *= sign * (row >= 0)
        reference += weights[..., place] * (row == plan.reference_row)
        weights[..., place] *= row != plan.reference_row
        rows[:, place] = row.clip(0) % plan.row_count
    patterns = replace(plan, rows=np.arange(plan.row_count)).operator()
    return Mixing(Lag(patterns, profiles, rows.view(np.uint32), weights), reference, shares)


def _weights(
    response: Response, switches: Doubles, windows: Doubles, speeds: Doubles, plan: Plan
) -> Doubles:
    """(PLACES, samples, terms), from each cell's mean openness after every history of states."""
    depth = len(switches) + 1
    drives = [np.arange(2).reshape(2, *(1,) * (depth - age + 2)) for age in range(depth)]
    weights = response.mean_openness(drives, switches, windows, speeds).mean(axis=-3)
    # From a cell's two states to the constant and the pattern.
    to_terms = np.linalg.inv([[1, plan.closed_value], [1, 1]])
    for axis in range(depth):
        weights = np.moveaxis(np.tensordot(to_terms, weights, (1, axis)), 0, axis)
    return np.moveaxis(weights.reshape(1 << depth, len(PLACES), -1), 0, 2)


def _product(stream: Stream, frames: Integers) -> tuple[Integers, Integers]:
    """The row and the sign of the product of these (factors, samples) frames."""
    plan, count = stream.plan, frames.shape[1]
    if not len(frames):
        return np.zeros(count, np.int64), np.full(count, -plan.closed_value)
    row = stream.rows[frames[0]]
    for others in frames[1:]:
        row = plan.product(row, stream.rows[others])
    # A raster's only complement is the closed frame, which is all zeros.
    return row, np.where(stream.is_complement[frames], plan.closed_value, 1).prod(axis=0)
