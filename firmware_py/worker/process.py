"""The child process that turns a growing journal into pictures.

It reads commands from standard input and writes one JSON line for each picture. It never
holds the hardware, so however slow it is, or if it dies, no reading is lost.
"""

import dataclasses
import io
import os
import queue
import sys
import threading
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from firmware_py.base.errors import InputError, SlopecamError, explain
from firmware_py.diagnosis.diagnose import diagnose
from firmware_py.files.photos import Picture
from firmware_py.files.writing import write_atomically
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.formats import encode_picture, in_colour, write_picture
from firmware_py.imaging.loop import preprocess
from firmware_py.imaging.results import describe_result
from firmware_py.imaging.white_balance import estimate_gains
from firmware_py.inputs.captures import view_source
from firmware_py.model.camera import as_seen
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.readings import NoReadingsError, Readings
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import Solver, build_solver, solved
from firmware_py.recon.threads import Threads
from firmware_py.recon.warmup import before_compiling
from firmware_py.store.channels import SensorView
from firmware_py.store.disk_space import free_bytes, journal_bytes
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.manifest import Final, Result
from firmware_py.worker.supervisor import FINISH, HURRY, WorkerReport

# More show the picture forming more smoothly, and cost processor time and disk.
_PREVIEWS = 32
# Previews run beside the capture loop, and leave it a core.
_FIRST_PREVIEW = SolverOptions("fast", threads=max(Threads().threads - 1, 1))
_PREVIEW = dataclasses.replace(_FIRST_PREVIEW, iterations=8)
# Each look reads the whole journal, so the wait also grows with the number of patterns.
_POLL_SECONDS = 0.25


def checkpoints(planned: int) -> list[int]:
    """The pattern counts to make previews from: close at first, when each adds the most."""
    counts = np.round(planned * np.linspace(0, 1, _PREVIEWS + 1)[1:] ** 1.5).astype(int)
    return sorted({count for count in counts.tolist() if 4 <= count < planned})


class Worker:
    """Makes one capture's previews and final pictures."""

    def __init__(self, folder: CaptureFolder, commands: queue.SimpleQueue[bytes]) -> None:
        self._folder, self._commands = folder, commands
        self._command = b""
        self._reader = CaptureReader(folder)
        self._pictures = folder.count_pictures()
        self._corrections = Corrections()
        self._picture: Picture | None = None
        """The last one, for the next to start from."""
        self._unmixed: Measurements | None = None
        """A stream's values when it was last preprocessed."""

    def run(self, pictured: int) -> None:
        """Make the previews past `pictured` patterns, and then the final picture."""
        self._make_previews(pictured)
        while not self._command:
            self._listen(None)
        _report(WorkerReport(self._pictures, result=self._finish()))

    def _make_previews(self, pictured: int) -> None:
        while preview := self._wait_for_checkpoint(pictured):
            readings, pictured = preview
            if self._has_spare_disk():
                with suppress(NoReadingsError, OSError):
                    self._preview(readings, pictured)

    def _wait_for_checkpoint(self, pictured: int) -> tuple[Readings | Stream, int] | None:
        """Readings that pass the next checkpoint, and its count, or None if previews are over."""
        self._listen(0)
        while self._command != HURRY:
            # Looked at before the journal: after FINISH, nothing more is added to that.
            complete = self._command == FINISH
            planned = self._folder.read_manifest().planned  # A time limit changes it.
            count = next((count for count in checkpoints(planned) if count > pictured), planned)
            with suppress(NoReadingsError):
                readings = self._reader.readings()
                if pictured < count and readings.first(count) is not readings:
                    return readings, count
            if complete:
                break
            self._listen(_POLL_SECONDS + planned * 1e-5)
        return None

    def _listen(self, seconds: float | None) -> bool:
        with suppress(queue.Empty):
            self._command = self._commands.get(timeout=seconds)
            return True
        return False

    def _preview(self, readings: Readings | Stream, count: int) -> None:
        options = _FIRST_PREVIEW if self._picture is None else _PREVIEW
        measurements = self._corrected(self._measure(readings, count))
        # Estimating the noise would take several times as long as the preview.
        stated = dataclasses.replace(measurements, is_noise_a_floor=False)
        self._save(solved(stated, options, self._picture))
        _report(WorkerReport(self._pictures, patterns=count))

    def _corrected(self, measurements: Measurements) -> Measurements:
        """Settle the corrections, which need the exposure, and apply those of the solver."""
        self._reader.manifest = self._folder.read_manifest()
        self._corrections = Corrections.of(self._reader.manifest, self._reader.main_view())
        return self._corrections.for_solver(measurements)

    def _measure(self, readings: Readings | Stream, count: int) -> Measurements:
        """The first `count` patterns' values.

        Unmixing a stream costs far more than a preview's solve. So all that has been taken is
        unmixed at once, and serves every checkpoint that has gone by meanwhile.
        """
        if isinstance(readings, Readings):
            return preprocess(readings.first(count)).measurements
        if self._unmixed is None or len(self._unmixed.plan.rows) < count:
            optics = self._corrections.optics
            seen = None if self._picture is None else as_seen(self._picture, optics)
            self._unmixed = preprocess(readings, seen).measurements
        return self._unmixed.first(count)

    def _finish(self) -> Result:
        options = SolverOptions(self._reader.manifest.settings.solver)
        preprocessed = preprocess(self._reader.readings())
        measurements = self._corrected(preprocessed.measurements)
        preprocessed = dataclasses.replace(
            preprocessed, measurements=measurements, capture=self._reader
        )
        if self._unmixed:
            # A stream's previews depend on how well they kept up, and its final picture must not.
            self._picture = solved(measurements, _FIRST_PREVIEW).image
        solver = build_solver(measurements, options, self._picture)
        done = 0
        while done < solver.iterations:
            solver.iterate()
            done += 1
            self._save(solver)
            _report(WorkerReport(self._pictures))
            if self._listen(0):
                break
        first = self._reader.main_view()
        others = [view for view in self._reader.views if view != first]
        names = ["", first.name] if first.name else [""]
        finals = [self._write_final(name, solver.image, self._corrections) for name in names]
        result = replace(describe_result(options, done, solver, preprocessed), finals=finals)
        picture, psf = solver.image, solver.optics.psf
        del solver  # A small Pi has memory for one at a time.
        with suppress(
            Exception
        ):  # No picture is lost for its diagnosis. `inspect` shows the error.
            result = replace(result, findings=diagnose(preprocessed, picture, psf).findings)
        for view in others:
            result = self._add_view(result, view, options)
        return result

    def _add_view(self, result: Result, view: SensorView, options: SolverOptions) -> Result:
        """Make another sensor's picture. Whatever is wrong with it costs only that picture."""
        try:
            preprocessed, corrections = view_source(self._reader, view)
            solver = build_solver(preprocessed.measurements, options)
        except InputError as error:
            return replace(result, warnings=[*result.warnings, f"no picture {view.name}: {error}"])
        for _ in range(solver.iterations):
            solver.iterate()
            _report(WorkerReport(self._pictures))
        own = [f"{view.label}: {w}" for w in preprocessed.warnings if w not in result.warnings]
        final = self._write_final(view.name, solver.image, corrections)
        return replace(result, finals=[*result.finals, final], warnings=result.warnings + own)

    def _write_final(self, sensor: str, picture: Picture, corrections: Corrections) -> Final:
        gains, bands = None, corrections.bands
        if picture.ndim == 3:
            gains = corrections.gains or estimate_gains(in_colour(picture, bands))
        png, tif = self._folder.final_paths(sensor)
        write_picture(tif, picture, bands=bands, durable=True)
        write_picture(png, picture, gains, bands, durable=True)
        return Final(sensor, png.name, tif.name, gains)

    def _has_spare_disk(self) -> bool:
        """Previews and arrays take no space that the readings may still need."""
        return free_bytes(self._folder.path) > 2 * journal_bytes(self._reader.manifest)

    def _save(self, solver: Solver) -> None:
        self._picture = picture = solver.image.copy()
        if self._folder.arrays.is_dir() and self._has_spare_disk():
            with suppress(OSError):
                write_picture(self._folder.array_path(self._pictures + 1), picture)
        png = encode_picture(picture, ".png", self._corrections.gains, self._corrections.bands)
        write_atomically(self._folder.progress / f"{self._pictures + 1:04}.png", png)
        write_atomically(self._folder.latest, png)
        self._pictures += 1


def _report(report: WorkerReport) -> None:
    os.write(sys.stdout.fileno(), msgspec.json.encode(report) + b"\n")


def _read_commands(commands: queue.SimpleQueue[bytes]) -> None:
    # Unbuffered: Python aborts on its way out if a thread holds the lock of sys.stdin.
    for line in io.FileIO(sys.stdin.fileno()):
        commands.put(line)
    os._exit(1)  # The parent is gone, and whoever takes the capture up starts a new child.


def main(folder: str, pictured: str) -> None:
    commands: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_commands, args=[commands], daemon=True).start()
    try:
        with before_compiling(lambda: _report(WorkerReport(compiled=True))):
            Worker(CaptureFolder(Path(folder)), commands).run(int(pictured))
    except (SlopecamError, OSError, MemoryError) as error:
        _report(WorkerReport(error=explain(error)))
