"""Measuring each gauge that a source allows, with what it would have cost.

Costs are rough. They serve to put the cause before its symptoms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Mask
from firmware_py.diagnosis import gauges
from firmware_py.diagnosis.prediction import shift_evidence
from firmware_py.diagnosis.references import FEWEST_PATTERNS, ReferenceLevels
from firmware_py.files.photos import Picture
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import Psf
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.readings import ROUNDING_VARIANCE, Readings
from firmware_py.preprocess.result import Preprocessed
from firmware_py.store.records import Journal, Kind

# The error of a good picture of a plain scene, as a share of its mean.
_USUAL_ERROR = 0.06
# The noise of more patterns than this is mostly taken out by the prior.
_USUAL_PATTERNS = 500
# Ten times the patterns gain about this much.
_DB_PER_DECADE = 8
# The variance of a count of light, at gain 1. More scatter than that is the lamp's.
_MOST_SHOT_NOISE = 2e-6
# Of a TSL's second channel over its first. An LED gives under half as much.
_MOSTLY_INFRARED = 0.4
# Glass that switches in this many seconds does not slow a capture.
_QUICK_GLASS = 0.05


class Measured(NamedTuple):
    """`cost_db` holds only if the value is outside the gauge's healthy range."""

    gauge: gauges.Gauge
    value: float
    cost_db: float


def measure(preprocessed: Preprocessed, picture: Picture, psf: Psf) -> Iterator[Measured]:
    """`psf` is the one that the picture bore out."""
    measurements, residuals = preprocessed.measurements, preprocessed.residuals
    noise = _picture_noise(measurements)
    # No scene has negative light, so that shows errors which the fit did not expect.
    negative = float(np.sqrt(np.mean(picture.clip(max=0) ** 2)) / (abs(picture).mean() or 1))
    error_db = _noise_cost(max(noise, negative))
    if (evidence := shift_evidence(measurements)) is not None:
        yield Measured(gauges.SHIFT, evidence, evidence)
    if stated := measurements.optics.psf.width:
        yield Measured(gauges.WIDTH, 100 * psf.width / stated, 2 * abs(psf.width / stated - 1))
    lamp = np.quantile(residuals.lamp, [0.01, 0.99]).tolist() if residuals else [1, 1]
    change, error_db = 100 * (1 - lamp[0] / lamp[1]), error_db + 5 * math.log10(lamp[1] / lamp[0])
    if residuals:
        yield Measured(gauges.LAMP_RANGE, change, error_db)
    if preprocessed.capture:
        is_steady = gauges.LAMP_RANGE.figure(change).is_healthy
        for each in _of_capture(preprocessed.capture, preprocessed, noise, error_db):
            # Patterns can be set beside the references only in a steady light.
            if is_steady or each.gauge is not gauges.HALF:
                yield each
    elif noise:
        yield Measured(gauges.TABLE_NOISE, 100 * noise, _noise_cost(noise))


def _of_capture(
    capture: CaptureReader, preprocessed: Preprocessed, noise: float, error_db: float
) -> Iterator[Measured]:
    view, glass = preprocessed.view or capture.main_view(), preprocessed.glass
    # The first channel is the one that the doctor and a calibration go by.
    view = view._replace(columns=view.sensor_columns[:1])
    readings, journal = capture.readings(view), capture.journal(view)
    is_shown = journal.frames["kind"] != Kind.METERING
    is_pattern = is_shown & (journal.frames["row"] != capture.plan.reference_row)
    voided = _share(~journal.stands[is_pattern])
    clipped = _share(journal.samples["clipped"][is_shown[journal.frame_places()]])
    # Clipping voids frames too, so those are part of its cost.
    yield Measured(gauges.CLIPPED, 100 * clipped, error_db + 1 + _loss_cost(voided + clipped))
    references = None
    if isinstance(readings, Readings):
        references = ReferenceLevels.of_readings(readings)
    elif glass:
        references, seconds = (
            ReferenceLevels.of_stream(readings, glass.response),
            glass.response.seconds_to(0.1),
        )
        yield Measured(gauges.SWITCHING, 1000 * seconds, _loss_cost(1 - _QUICK_GLASS / seconds))
        spreads = journal.frames["spread"][is_shown]
        late = _share(spreads > 1.2 * np.quantile(spreads, 0.2))
        yield Measured(gauges.LATE, 100 * late, error_db)
    if references:
        yield from _of_references(capture, journal, references, noise)


def _of_references(
    capture: CaptureReader, journal: Journal, references: ReferenceLevels, noise: float
) -> Iterator[Measured]:
    plan, chip = capture.plan, CHIPS[capture.manifest.hardware.sensor.chip]
    contrast, open_noise, closed_noise, half = references
    # The references tell whose the noise is. A pattern passes half of their light.
    gain = float(journal.samples["gain"][-1])
    shot = min(open_noise**2, _MOST_SHOT_NOISE * gain * max(contrast.opened, 0))
    leak = 1 / contrast.ratio if chip.integrates else 0
    of_lamp = max(open_noise**2 - closed_noise**2 - shot - ROUNDING_VARIANCE, 0) / 4
    of_sensor = max(closed_noise**2 - (leak * open_noise) ** 2, ROUNDING_VARIANCE) + shot / 2
    for gauge, variance in ((gauges.DARK_NOISE, of_sensor), (gauges.LAMP_NOISE, of_lamp)):
        own = noise * math.sqrt(variance / (of_sensor + of_lamp))
        yield Measured(gauge, 100 * own, _noise_cost(own))
    # An amplifier's offset looks like a leak, and so do the closed cells of a raster's reference.
    if chip.integrates and plan.reference_share == 1:
        is_infrared = chip.channels == ("ch0", "ch1") and _is_infrared(journal, plan.reference_row)
        gauge = gauges.INFRARED if is_infrared else gauges.CONTRAST
        yield Measured(gauge, contrast.ratio, _noise_cost(noise) + 1)
    if half is not None and plan.has_complements:
        yield Measured(gauges.HALF, 100 * half, _noise_cost(noise + 5 * abs(half - 0.5)))


def _is_infrared(journal: Journal, reference_row: int) -> bool:
    """Whether the light that passes the closed panel mostly is."""
    shown = journal.frames[journal.frame_places()]
    is_closed = (shown["row"] == reference_row) & (shown["kind"] == Kind.COMPLEMENT)
    both, infrared = journal.samples["counts"][is_closed].sum(axis=0)
    return bool(infrared > _MOSTLY_INFRARED * both)


def _picture_noise(measurements: Measurements) -> float:
    """What the values' noise leaves in a cell, as a share of the mean cell. 0 if it is unknown."""
    values = measurements.values.mean(axis=0)
    if len(values) < FEWEST_PATTERNS:
        return 0.0
    if measurements.plan.leading_rows:
        light = abs(values[0]) / math.sqrt(min(len(values), _USUAL_PATTERNS))
    else:
        light = abs(values).mean()
    return float((measurements.noise or 0) / light) if light else 0.0


def _share(mask: Mask) -> float:
    return float(mask.sum() / max(len(mask), 1))


def _noise_cost(noise: float) -> float:
    return 10 * math.log10(1 + (noise / _USUAL_ERROR) ** 2)


def _loss_cost(share: float) -> float:
    """That of losing this share of the patterns."""
    return -_DB_PER_DECADE * math.log10(max(1 - share, 0.01))
