"""What a white card shows: the fall-off towards the edges, and each channel's white."""

from typing import NamedTuple

import numpy as np

from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.arrays import Doubles, next_power_of_two
from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.patterns.plan import Plan, make_plan
from firmware_py.store.calibration import LARGEST_WEIGHT, LEAST_STRIPE, falloff_terms
from firmware_py.store.records import Frame, Kind

# Cells along the longer side: several for each term of the fit, and few enough to be quick.
_LONG_SIDE, _FEWEST_ACROSS = 8, 4
# The RMS share by which a card's cells may differ from the smooth fit.
_MOST_UNEVEN = 0.04
# A sensor sees best what is straight ahead, so the middle is near the brightest.
_DIMMEST_MIDDLE = 0.8
# Keeps the logarithm of a black cell finite.
_BLACK = 1e-3


class CardFit(NamedTuple):
    """The weights of `falloff_terms` that fit a picture of a white card."""

    falloff: tuple[float, ...]
    fault: str | None
    """Why it cannot have been an even card."""


def card_plan(panel: PanelSettings) -> Plan:
    """Every row there is, for coarse cells that cover about the whole glass."""
    pitch = max(panel.pixels) / _LONG_SIDE
    size = Size(*(max(round(side / pitch), _FEWEST_ACROSS) for side in panel.pixels))
    return make_plan("permuted", size, next_power_of_two(size.cells))


def photograph(loop: FrameLoop, plan: Plan) -> Doubles:
    """(height, width): each cell's light, from pairs, which cancel both leak and drift."""
    rows = plan.rows.tolist()
    frames = [Frame(kind, row) for row in rows for kind in (Kind.PATTERN, Kind.COMPLEMENT)]
    counts = np.array([sample.counts[0] for sample in loop.take(frames)], np.float64)
    levels, rests = counts[::2], counts[1::2]
    values = (levels - rests) / np.maximum(levels + rests, 1)
    signs = np.array([plan.pattern(row) for row in rows]) * 2.0 - 1
    return np.tensordot(values, signs, 1)


def stripe_shares(loop: FrameLoop, closed: float) -> tuple[float, float, float] | None:
    """The share of the light that passes red, green and blue, or None if one passes next to none.

    `loop` has a colour plan, and `closed` is the count through the closed panel.
    """
    plan = loop.plan
    red, green = plan.rows[~plan.is_grey & (plan.in_grey().rows == 0)].tolist()
    # There and back, which cancels a steady drift.
    frames = [Frame(kind, row) for row in (red, green) for kind in (Kind.PATTERN, Kind.COMPLEMENT)]
    counts = np.array([sample.counts[0] for sample in loop.take(frames + frames[::-1])]) - closed
    only_red, not_red, not_green, only_green = (counts[:4] + counts[:3:-1]).tolist()
    first, second = (
        only_red / max(only_red + not_red, 1),
        only_green / max(only_green + not_green, 1),
    )
    shares = round(first, 4), round(second, 4), round(1 - first - second, 4)
    return shares if min(shares) >= LEAST_STRIPE else None


def fit_card(cells: Doubles, size: Size, panel: PanelSettings) -> CardFit:
    """Fit the fall-off to the (height, width) light of a card's cells."""
    light = np.maximum(cells / max(cells.max(), _BLACK), _BLACK).ravel()
    terms = np.c_[np.ones(size.cells), falloff_terms(size, panel).reshape(size.cells, -1)]
    # Noise is the same in all cells, so a dim one's logarithm has less weight.
    fit = np.linalg.lstsq(terms * light[:, None], np.log(light) * light)[0]
    smooth = np.exp(np.minimum(terms @ fit, 1))
    uneven = np.std(light - smooth) / light.mean()
    middle = np.exp(min(fit[0], 1)) / smooth.max()
    fault = None
    if uneven > _MOST_UNEVEN or abs(fit).max() > LARGEST_WEIGHT:
        fault = f"its brightness strays by {uneven:.0%} from a smooth fall-off"
    elif middle < _DIMMEST_MIDDLE:
        fault = f"its middle has only {middle:.0%} of the light of its brightest part"
    return CardFit(tuple(round(float(weight), 4) for weight in fit[1:]), fault)
