"""Measuring the panel's grey curve, as the power of a pixel's value that gives its light."""

import numpy as np

from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.pixels import shown_transmittance
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import Rig
from firmware_py.patterns.shown_masks import OPEN, WANTED, ShownMasks
from firmware_py.store.records import Frame, Kind

_LEVELS = np.linspace(0, OPEN, 6).astype(np.uint16)
_GAMMAS = np.arange(20, 501) / 100
# The RMS share of the swing by which the greys may miss the curve.
_LARGEST_MISFIT = 0.05


def measure_gamma(rig: Rig, size: Size, exposure: Exposure, panel: PanelSettings) -> float | None:
    """None if the greys follow no such curve. The rig was opened with this `size` and `panel`."""
    greys = np.broadcast_to(_LEVELS[:, None, None], (len(_LEVELS), *size.shape))
    loop = FrameLoop(rig, ShownMasks.of(greys))
    loop.expose(exposure)
    # Up and then down, which cancels a steady drift.
    rows = [*range(len(greys)), *reversed(range(len(greys)))]
    samples = loop.take(Frame(Kind.PATTERN, row) for row in rows)
    counts = np.bincount(rows, [sample.counts[0] for sample in samples])
    shares = (counts - counts[0]) / max(counts[-1] - counts[0], 1)
    values = shown_transmittance(WANTED[_LEVELS], panel) ** (1 / panel.grey_exponent)
    misfits = np.sqrt(np.mean((values ** _GAMMAS[:, None] - shares) ** 2, axis=1))
    return float(_GAMMAS[misfits.argmin()]) if misfits.min() < _LARGEST_MISFIT else None
