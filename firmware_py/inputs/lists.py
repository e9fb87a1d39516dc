"""Measurements from a table of readings."""

from dataclasses import replace
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.text import quoted
from firmware_py.imaging.corrections import Corrections
from firmware_py.inputs.masks import load_with_masks
from firmware_py.inputs.source import Source, TableOptions, preprocess_first
from firmware_py.inputs.tables import load_table
from firmware_py.inputs.tables.export import read_falloff, read_notes, read_weights
from firmware_py.model.optics import Optics
from firmware_py.patterns.plan import count_skipped
from firmware_py.patterns.registry import HADAMARD_SETS
from firmware_py.preprocess.frame_shift import aligned
from firmware_py.preprocess.pattern_fit import misfit_warnings
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.signal_kind import as_light

_COLOURS = ("red", "green", "blue")


def table_source(path: Path, given: TableOptions, first: int | None, noise: float | None) -> Source:
    """The source of a table or a list of Hadamard or raster readings, or of an export."""
    notes = read_notes(path)
    table = load_table(
        path,
        size=given.size or (Size.parse(notes.size) if notes else None),
        permutation=given.permutation,
        patterns=given.patterns,
        pairs=given.pairs,
        seed=given.seed,
    )
    if notes and not given.permutation and notes.needs_permutation:
        raise InputError(f"{path} needs --permutation {path.with_name('permutation.txt')}.")
    # A capture leaves out the patterns that its sensor cannot see, and a few patterns in another
    # lab's order may look like one of our sets with gaps.
    has_no_gaps = (notes and notes.blur) or given.patterns not in (None, *HADAMARD_SETS)
    skipped = 0 if has_no_gaps else count_skipped(table.plan, given.seed)
    readings = Readings.evenly_timed(table.plan, table.readings, table.complements, skipped)
    warnings = table.warnings
    # An export is in order already, whatever its scene.
    if not notes or given.signal or given.shift:
        readings, moved = aligned(readings, given.shift)
        readings, guessed = as_light(readings, given.signal)
        misfits = misfit_warnings(readings, given.seed, given.patterns, table.is_square)
        warnings = warnings + moved + guessed + misfits
    preprocessed = preprocess_first(readings, first, warnings, noise)
    if notes and notes.relative_noise is not None:
        measurements = preprocessed.measurements
        noted = notes.relative_noise * float(abs(measurements.values[:, 0]).mean())
        noise = noted if noise is None else measurements.noise
        weights = read_weights(path, measurements.plan.rows) if notes.has_weights else None
        measurements = replace(
            measurements, noise=noise, has_offset=notes.has_offset, weights=weights
        )
        preprocessed = replace(preprocessed, measurements=measurements)
    falloff = read_falloff(path, table.plan.size) if notes and notes.has_falloff else None
    corrections = (
        Corrections(Optics(notes.stated_psf, falloff), notes.awbgains) if notes else Corrections()
    )
    return Source.corrected(preprocessed, corrections)


def mask_source(path: Path, given: TableOptions, first: int | None, noise: float | None) -> Source:
    """The source of a list that has a reading for each of the user's own masks."""
    assert given.masks
    for flag in ("patterns", "permutation"):
        if getattr(given, flag):
            raise InputError(f"--masks holds the patterns themselves: leave out --{flag}.")
    preprocessed = load_with_masks(
        path,
        given.masks,
        given.size,
        first,
        noise,
        pairs=given.pairs,
        signal=given.signal,
        shift=given.shift,
    )
    return Source(preprocessed, Corrections())


def one_colour(source: Source, channel: str) -> Source:
    """The source of one of a table's channels, by its colour or number."""
    measurements, colour = source.preprocessed.measurements, channel.strip().lower()
    if len(measurements.values) == 1:
        raise InputError("this table has only one channel: leave out --channel.")
    count = len(measurements.values)
    names = _COLOURS if count == 3 else tuple(str(k + 1) for k in range(count))
    if colour not in names:
        raise InputError(
            f"this table has no channel {quoted(channel)}. Choose from {', '.join(names)}."
        )
    return source.with_measurements(measurements.channel(names.index(colour)))
