"""Measurements from a table of readings."""

from dataclasses import replace
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.text import quoted
from firmware_py.imaging.corrections import Corrections
from firmware_py.inputs.hypotheses.tables import interpret
from firmware_py.inputs.source import Source, TableOptions, preprocess_first
from firmware_py.inputs.tables import load_table
from firmware_py.inputs.tables.export import read_falloff, read_notes, read_weights
from firmware_py.inputs.tables.header import COLOURS
from firmware_py.model.optics import Optics
from firmware_py.model.spectra import MOST_BANDS, basis_bands
from firmware_py.patterns.plan import count_skipped
from firmware_py.patterns.registry import HADAMARD_SETS, ONLY
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.result import Preprocessed


def table_source(path: Path, given: TableOptions, first: int | None, noise: float | None) -> Source:
    """The source of a table or a list of Hadamard or raster readings, or of an export."""
    notes, patterns = read_notes(path), given.patterns and given.patterns.removesuffix(ONLY)
    table = load_table(
        path,
        size=given.size or (Size.parse(notes.size) if notes else None),
        permutation=given.permutation,
        patterns=patterns,
        pairs=given.pairs,
        seed=given.seed,
        column=given.column,
    )
    if notes and not given.permutation and notes.needs_permutation:
        raise InputError(f"{path} needs --permutation {path.with_name('permutation.txt')}.")
    # A capture leaves out the patterns that its sensor cannot see, and a few patterns in another
    # lab's order may look like one of our sets with gaps.
    has_no_gaps = (notes and notes.blur) or patterns not in (None, *HADAMARD_SETS)
    skipped = 0 if has_no_gaps else count_skipped(table.plan, given.seed)
    readings = Readings.evenly_timed(table.plan, table.readings, table.complements, skipped)
    warnings = table.warnings
    # An export is in order already, whatever its scene.
    if not notes or given.signal or given.shift:
        orders = table.other_orders if patterns == given.patterns else []
        readings, taken, guesses = interpret(
            readings, table.order, orders, table.plan_in, given.signal, given.shift
        )
        if table.has_rows and taken.patterns != table.order:
            guesses[0] += " To name another order, delete the column `row`."
        warnings = warnings + guesses
    preprocess = _preprocess_cube if len(readings.levels) > MOST_BANDS else preprocess_first
    preprocessed = preprocess(readings, first, warnings, noise)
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


def _preprocess_cube(
    readings: Readings, first: int | None, warnings: list[str], noise: float | None
) -> Preprocessed:
    """Preprocess a few bands, and mix all the others from them."""
    to_basis, from_basis = basis_bands(readings.levels)
    levels, complements = to_basis @ readings.levels, to_basis @ readings.complements
    few = replace(readings, levels=levels, complements=complements)
    result = preprocess_first(few, first, warnings, noise)
    values = from_basis @ result.measurements.values
    measurements = replace(result.measurements, values=values, noise_ratios=None)
    return replace(result, measurements=measurements)


def one_colour(source: Source, channel: str) -> Source:
    """The source of one of a table's channels, by its colour or number."""
    measurements, colour = source.preprocessed.measurements, channel.strip().lower()
    if len(measurements.values) == 1:
        raise InputError("this table has only one channel: leave out --channel.")
    count = len(measurements.values)
    names = COLOURS if count == 3 else tuple(str(k + 1) for k in range(count))
    if colour not in names:
        listed = ", ".join(names) if count == 3 else f"1 to {count}"
        raise InputError(f"this table has no channel {quoted(channel)}. Choose from {listed}.")
    return source.with_measurements(measurements.channel(names.index(colour)))
