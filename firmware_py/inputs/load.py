"""Choosing the kind of a source, and applying what the user says of it."""

import math
from dataclasses import replace
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.imaging.memory import Workload, check_reconstruct
from firmware_py.inputs.captures import chosen_source, open_capture
from firmware_py.inputs.lists import mask_source, one_colour, table_source
from firmware_py.inputs.source import Source, TableOptions
from firmware_py.recon.options import SolverOptions


def load_source(
    path: Path,
    given: TableOptions,
    first: int | None = None,
    channel: str | None = None,
    solving: SolverOptions | None = None,
    noise: float | None = None,
    blur: float | None = None,
) -> Source:
    """Read and preprocess a capture or a table. It is refused if `solving` it would not fit.

    `noise` is the standard deviation of one reading, and `blur` the sensor's width in cells.
    They override what the source tells.
    """
    if noise is not None and not 0 <= noise < math.inf:
        raise InputError(f"--noise is {noise:g}, but must be 0 or more.")
    if path.name in ("capture.json", "journal.bin") and path.is_file():
        path = path.parent
    if path.is_dir() and not given.masks:
        source = chosen_source(open_capture(path, given), channel, first, solving, noise)
    else:
        source = (mask_source if given.masks else table_source)(path, given, first, noise)
        source = source if channel is None else one_colour(source, channel)
    measurements = source.preprocessed.measurements
    plan, blur = measurements.plan, measurements.blur if blur is None else blur
    if not 0 <= blur <= min(plan.size):
        raise InputError(f"--blur is {blur:g}, but must be from 0 to {min(plan.size)} cells.")
    if solving:
        channels = len(measurements.values)
        check_reconstruct(Workload(plan.size, len(plan.rows), channels, solving, blur=blur))
    return source.with_measurements(replace(measurements, blur=blur))
