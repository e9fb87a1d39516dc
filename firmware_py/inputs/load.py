"""Choosing the kind of a source, and applying what the user says of it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.memory import PictureDemand, check_reconstruct
from firmware_py.inputs.captures import chosen_source, open_capture
from firmware_py.inputs.lists import one_colour, table_source
from firmware_py.inputs.masks.load import load_with_masks
from firmware_py.inputs.source import Source, TableOptions
from firmware_py.model.optics import Psf
from firmware_py.model.spectra import MOST_BANDS
from firmware_py.recon.options import SolverOptions


def load_source(
    path: Path,
    given: TableOptions,
    first: int | None = None,
    channel: str | None = None,
    solving: SolverOptions | None = None,
    noise: float | None = None,
    blur: float | tuple[float, float] | None = None,
    calibration: str | None = None,
) -> Source:
    """Read and preprocess a capture or a table. It is refused if `solving` it would not fit.

    `noise` is the standard deviation of one reading, and `blur` the sensor's width in cells,
    or its width and height. They and a `calibration` file override what the source tells.
    """
    if noise is not None and not 0 <= noise < math.inf:
        raise InputError(f"--noise is {noise:g}, but must be 0 or more.")
    if path.name in ("capture.json", "journal.bin") and path.is_file():
        path = path.parent
    if path.is_dir() and not given.masks:
        reader = open_capture(path, given, calibration)
        source = chosen_source(reader, channel, first, solving, noise)
    else:
        if calibration is not None:
            raise InputError(
                "only a capture has a calibration to replace: leave out --calibration."
            )
        if given.masks:
            source = Source(load_with_masks(path, given, first, noise), Corrections())
        else:
            source = table_source(path, given, first, noise)
        source = source if channel is None else one_colour(source, channel)
    measurements = source.preprocessed.measurements
    plan, optics = measurements.plan, measurements.optics
    if blur is not None:
        optics = replace(optics, psf=_stated_box(blur, plan.size))
    if solving:
        channels = min(len(measurements.values), MOST_BANDS)
        work = PictureDemand(plan.size, len(plan.rows), channels, solving)
        has_optics = bool(optics.psf) or optics.vignetting is not None
        check_reconstruct(replace(work, has_optics=has_optics, has_chroma=plan.is_colour))
    is_floor = measurements.is_noise_a_floor and noise is None
    return source.with_measurements(replace(measurements, optics=optics, is_noise_a_floor=is_floor))


def _stated_box(blur: float | tuple[float, float], size: Size) -> Psf:
    sides = np.ravel(blur).tolist()
    if len(sides) not in (1, 2) or not all(0 <= side <= min(size) for side in sides):
        given = ",".join(f"{side:g}" for side in sides)
        raise InputError(
            f"--blur is {given}, but must be one width or two, from 0 to {min(size)} cells."
        )
    return Psf.box(*map(float, sides))
