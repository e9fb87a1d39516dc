"""What a capture's open and closed frames show, in counts of its first channel."""

from typing import NamedTuple

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.base.arrays import Doubles
from firmware_py.forward.crystal import Response
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.robust_statistics import noise_about_trend
from firmware_py.preprocess.streamed.probes import EVEN_LIGHT, FADED, find_probes
from firmware_py.preprocess.streamed.stream import Stream

# A sample with less than this share of a step to go is at rest.
_AT_REST = 0.1

FEWEST_PATTERNS = 30
"""Fewer tell neither their usual level nor their noise."""


class ReferenceLevels(NamedTuple):
    """Noise is the standard deviation of one sample."""

    contrast: Contrast
    open_noise: float
    closed_noise: float
    half: float | None
    """Where the usual pattern's level lies, from 0 at the closed one's to 1 at the open one's."""

    @classmethod
    def of_stream(cls, stream: Stream, response: Response) -> "ReferenceLevels | None":
        if not (found := find_probes(stream, response.seconds_to(FADED))):
            return None
        longest = max(found, key=lambda probe: probe.steps)
        fits = [probe.fit(response, EVEN_LIGHT) for probe in found]
        openness, levels = longest.openness(response), longest.levels[0]
        basis = np.c_[openness, 1 - openness]
        errors = levels - basis @ np.linalg.lstsq(basis, levels)[0]
        noises = [_deviation(errors[side < _AT_REST]) for side in (1 - openness, openness)]
        probes = np.array([(each.time, each.opened[0], each.closed[0]) for each in fits])
        is_pattern = stream.usable(0.0) & ~stream.is_reference[stream.history[-2:]].any(axis=0)
        half = _half(probes, stream.began[is_pattern], stream.levels[0, is_pattern])
        return cls(_contrast(probes), noises[0], noises[1], half)

    @classmethod
    def of_readings(cls, readings: Readings) -> "ReferenceLevels | None":
        times, levels = readings.times, readings.unclipped_levels[0]
        is_reference = readings.plan.rows == readings.plan.reference_row
        probes = np.c_[times, levels, readings.complements[0]][is_reference]
        if not len(probes := probes[np.isfinite(probes).all(axis=1)]):
            return None
        noises = [noise_about_trend(probes[:, 0], side) or 0.0 for side in probes.T[1:]]
        is_pattern = ~is_reference & np.isfinite(levels)
        half = _half(probes, times[is_pattern], levels[is_pattern])
        return cls(_contrast(probes), noises[0], noises[1], half)


def _deviation(errors: Doubles) -> float:
    return float(errors.std(ddof=1)) if len(errors) > 2 else 0.0


def _contrast(probes: Doubles) -> Contrast:
    """Each of `probes` is a time, an open level and a closed one."""
    return Contrast(*np.median(probes[:, 1:], axis=0).tolist())


def _half(probes: Doubles, times: Doubles, levels: Doubles) -> float | None:
    # Past the last reference the light is not known.
    times, levels = (each[times < probes[-1, 0]] for each in (times, levels))
    if len(levels) < FEWEST_PATTERNS:
        return None
    opened, closed = (np.interp(times, probes[:, 0], side) for side in probes.T[1:])
    # Rounding, and noise of a count, must not look like a curve.
    return float(np.median((levels - closed - 1) / np.maximum(opened - closed, 1)))
