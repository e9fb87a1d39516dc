"""Measurements from whatever a user has: a capture folder, an export or someone's table."""

from dataclasses import dataclass, replace
from pathlib import Path

from firmware_py.capture.export import read_notes
from firmware_py.capture.folder import CaptureFolder
from firmware_py.capture.playback import Playback
from firmware_py.errors import InputError
from firmware_py.sensing.calibration import Calibration, calibrate
from firmware_py.sensing.plan import count_skipped
from firmware_py.sensing.readings import Readings
from firmware_py.sensing.tables import load_table
from firmware_py.size import Size


@dataclass(frozen=True)
class Layout:
    """What a table cannot say about itself."""

    size: Size | None = None
    permutation: Path | None = None
    patterns: str | None = None
    pairs: bool = False
    seed: int = 0


def load_source(path: Path, layout: Layout, first: int | None = None) -> Calibration:
    if path.name in ("capture.json", "journal.bin") and path.is_file():
        path = path.parent
    return _from_capture(path, layout, first) if path.is_dir() else _from_table(path, layout, first)


def _from_capture(path: Path, layout: Layout, first: int | None) -> Calibration:
    if (path / "readings.csv").exists() and not (path / "capture.json").exists():
        raise InputError(f"{path} is an export: name its readings.csv, and pass --permutation.")
    playback = Playback(CaptureFolder(path))
    settings = playback.manifest.settings
    for flag, conflicts in (
        ("--size", layout.size not in (None, playback.plan.size)),
        ("--patterns", layout.patterns not in (None, settings.patterns)),
        ("--pairs", layout.pairs and not settings.pairs),
        ("--permutation", layout.permutation is not None),
    ):
        if conflicts:
            raise InputError(
                f"{path} holds its own plan, {settings.patterns} patterns at {settings.size}: "
                f"leave out {flag}."
            )
    return _calibrate_first(playback.readings(), first, [])


def _from_table(path: Path, layout: Layout, first: int | None) -> Calibration:
    notes = read_notes(path)
    table = load_table(
        path,
        size=layout.size or (Size.parse(notes.size) if notes else None),
        permutation=layout.permutation,
        patterns=layout.patterns,
        pairs=layout.pairs,
        seed=layout.seed,
    )
    if notes and not layout.permutation and notes.needs_permutation:
        raise InputError(f"{path} needs --permutation {path.with_name('permutation.txt')}.")
    skipped = count_skipped(table.plan, layout.seed)
    readings = Readings.evenly_timed(table.plan, table.readings, table.complements, skipped)
    calibration = _calibrate_first(readings, first, table.warnings)
    if notes and notes.relative_noise is not None:
        measurements = calibration.measurements
        noise = notes.relative_noise * float(abs(measurements.values[:, 0]).mean())
        measurements = replace(measurements, noise=noise, has_offset=notes.has_offset)
        return replace(calibration, measurements=measurements)
    return calibration


def _calibrate_first(readings: Readings, first: int | None, warnings: list[str]) -> Calibration:
    calibration = calibrate(readings if first is None else readings.first(first))
    there = len(calibration.measurements.plan.rows) + sum(calibration.left_out)
    if first is not None and there < first:
        warnings = [*warnings, f"--first is {first}, but there are only {there} patterns."]
    return replace(calibration, warnings=warnings + calibration.warnings)
