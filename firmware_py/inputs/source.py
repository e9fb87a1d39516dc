"""What every kind of source shares: its options, its result and its preprocessing."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from firmware_py.base.choices import SIGNALS
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.loop import preprocess
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.registry import ONLY, check_order
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.result import Preprocessed
from firmware_py.preprocess.settled.exactness import is_exact
from firmware_py.preprocess.streamed.stream import Stream


class Source(NamedTuple):
    """What to solve, and what to do to its picture."""

    preprocessed: Preprocessed
    corrections: Corrections

    @classmethod
    def corrected(cls, preprocessed: Preprocessed, corrections: Corrections) -> "Source":
        """The source with those of the corrections applied that a solver needs."""
        measurements = corrections.for_solver(preprocessed.measurements)
        return cls(preprocessed, corrections).with_measurements(measurements)

    def with_measurements(self, measurements: Measurements) -> "Source":
        return self._replace(preprocessed=replace(self.preprocessed, measurements=measurements))


@dataclass(frozen=True)
class TableOptions:
    """What a table cannot say about itself."""

    size: Size | None = None
    permutation: Path | None = None
    patterns: str | None = None
    pairs: bool = False
    seed: int = 0
    masks: Path | None = None
    signal: str | None = None
    """One of `SIGNALS`. If this or `shift` is None, it is worked out from the readings."""
    shift: int | None = None
    column: str | None = None
    """The name or number of the column that holds the readings."""

    def __post_init__(self) -> None:
        if self.signal not in (None, *SIGNALS):
            raise InputError(f"there is no signal {self.signal!r}: use {', '.join(SIGNALS)}.")
        if self.patterns is not None:
            check_order(self.patterns.removesuffix(ONLY))


def preprocess_first(
    readings: Readings | Stream, first: int | None, warnings: list[str], noise: float | None
) -> Preprocessed:
    """Preprocess the `first` patterns, and settle the noise if it is given or plainly zero."""
    preprocessed = preprocess(
        readings if first is None else readings.first(first).without_later_runs()
    )
    there = len(preprocessed.measurements.plan.rows) + sum(preprocessed.left_out)
    if first is not None and there < first:
        warnings = [*warnings, f"--first is {first}, but there are only {there} patterns."]
    measurements = preprocessed.measurements
    if noise is not None:
        # A pair's two readings halve the variance.
        is_paired = isinstance(readings, Readings) and readings.is_paired
        factor = readings.plan.value_scale / math.sqrt(1 + is_paired)
        factor = 1 if isinstance(readings, Readings) and readings.is_signed else factor
        measurements = replace(measurements, noise=factor * noise, noise_ratios=None)
    elif measurements.noise is None and is_exact(measurements):
        measurements = replace(measurements, noise=0.0)
    warnings = warnings + preprocessed.warnings
    return replace(preprocessed, measurements=measurements, warnings=warnings)
