"""Measurements from a capture's folder."""

from dataclasses import replace
from pathlib import Path

from msgspec import structs

from firmware_py.base.errors import InputError
from firmware_py.hardware.panels.aperture import Orientation
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.memory import PictureDemand, check_reconstruct
from firmware_py.inputs.source import Source, TableOptions, preprocess_first
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.readings import NoReadingsError
from firmware_py.preprocess.streamed.blind import blind_samples, swing_counts
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.recon.options import SolverOptions
from firmware_py.store.calibration_file import read_calibration
from firmware_py.store.channels import SensorView, choose_view
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.manifest import Manifest

# A covered sensor's open and closed frames differ by rounding and noise alone.
_LEAST_COUNTS = 2


def chosen_source(
    reader: CaptureReader,
    channel: str | None,
    first: int | None = None,
    solving: SolverOptions | None = None,
    noise: float | None = None,
) -> Source:
    """The source of a capture's channel by its name, or of its main picture."""
    sensor, plan = reader.manifest.hardware.sensor, reader.plan
    view = reader.main_view() if channel is None else choose_view(sensor, channel)
    if solving:
        patterns = min(len(plan.rows), reader.count_frames())
        samples = reader.count_mixed_samples(view)
        demand = PictureDemand(plan.size, patterns, len(view.columns), solving, samples)
        check_reconstruct(replace(demand, has_chroma=plan.is_colour))
    try:
        source = view_source(reader, view, first, noise)
    except NoReadingsError as error:
        raise NoReadingsError(" ".join([str(error), *reader.damage])) from None
    warnings = reader.damage + source.preprocessed.warnings
    return source._replace(preprocessed=replace(source.preprocessed, warnings=warnings))


def view_source(
    reader: CaptureReader, view: SensorView, first: int | None = None, noise: float | None = None
) -> Source:
    """The source of one of a capture's views. Raises NoReadingsError if its sensor saw nothing."""
    warnings = []
    if view.port is not None and (share := reader.share_unanswered(view)):
        if share == 1:
            raise NoReadingsError(f"{view.label} never answered. Check its wiring and power.")
        warnings.append(f"it did not answer in {max(share, 0.01):.0%} of the frames.")
    # The capture itself stops if the sensor that it follows is blind.
    is_watched = view.sensor_columns == reader.main_view().sensor_columns
    readings = reader.readings(view)
    covered = NoReadingsError(f"{view.label} does not see the panel change. It may be covered.")
    if not is_watched and isinstance(readings, Stream):
        if swing_counts(readings) < _LEAST_COUNTS:
            raise covered
        if (blind := blind_samples(readings)).any():
            warnings.append(f"it was covered for {max(blind.mean(), 0.01):.0%} of the time.")
            readings = readings.only(~blind)
    preprocessed = preprocess_first(readings, first, warnings, noise)
    preprocessed = replace(preprocessed, capture=reader, view=view)
    if not is_watched and abs(preprocessed.measurements.values).max() < _LEAST_COUNTS:
        raise covered
    corrections, panel = Corrections.of(reader.manifest, view), reader.manifest.hardware.panel
    source = Source.corrected(preprocessed, replace(corrections, orientation=Orientation.of(panel)))
    if view.channels == reader.main_view().channels:
        return source
    # Another channel is infrared, which the panel's filters do not tell apart.
    return source.with_measurements(source.preprocessed.measurements.in_grey())


def open_capture(path: Path, given: TableOptions, calibration: str | None = None) -> CaptureReader:
    """Open a capture, and refuse any option that contradicts its own plan.

    A `calibration` file, or "none", replaces the one that the capture was taken with.
    """
    if any(path.glob("readings*.csv")) and not (path / "capture.json").exists():
        raise InputError(f"{path} is an export: name its readings.csv, and pass --permutation.")
    reader = CaptureReader(CaptureFolder(path))
    settings = reader.manifest.settings
    for flag, conflicts in (
        ("--size", given.size not in (None, reader.plan.size)),
        ("--patterns", given.patterns not in (None, settings.patterns)),
        ("--pairs", given.pairs and not settings.pairs),
        ("--permutation", given.permutation is not None),
        ("--signal", given.signal not in (None, "light")),
        ("--shift", bool(given.shift)),
        ("--column", given.column is not None),
    ):
        if conflicts:
            raise InputError(
                f"{path} holds its own plan, {settings.patterns} patterns at {settings.size}: "
                f"leave out {flag}."
            )
    if calibration is not None:
        reader.manifest = _recalibrated(reader.manifest, calibration)
    return reader


def _recalibrated(manifest: Manifest, name: str) -> Manifest:
    hardware = manifest.hardware
    calibration = None if name == "none" else read_calibration(Path(name), hardware)
    return structs.replace(manifest, hardware=structs.replace(hardware, calibration=calibration))
