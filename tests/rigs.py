"""Simulated captures for tests and benchmarks, without the solver's process."""

from dataclasses import dataclass

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.loop import preprocess
from firmware_py.inputs.masks.shown import masks_to_show
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import build_solver
from firmware_py.sim.geometry import with_dimensions
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.captures import CaptureStore
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from firmware_py.store.manifest import Hardware
from firmware_py.store.records import Kind
from firmware_py.store.settings import CaptureSettings
from firmware_py.store.summary import JournalSummary
from tests.score.captures import matched_psnr

FAULTS = {
    "stale first reading": {"stale_readings": True},
    "clock 7 % slow": {"clock_error": 0.07},
    "clock 7 % fast": {"clock_error": -0.07},
    "one transfer in 100 fails": {"i2c_errors": 0.01},
    "brown-out": {"brown_out_at": 40},
    "lamp warms up by a fifth": {"warm_up": 0.2, "warm_up_seconds": 40},
    "step up, early": {"step_at": 9},
    "step up": {"step_at": 61},
    "step down": {"step_at": 100, "step": -0.1},
    "shadow, early": {"shadow_at": 8.5},
    "shadow": {"shadow_at": 52},
    "faint shadow": {"shadow_at": 21, "shadow": 0.05},
    "black for three seconds": {"shadow_at": 70, "shadow": 1, "shadow_seconds": 3},
    "infrared and 10:1": {"infrared": 0.3, "contrast": 10},
}
"""The [sim] settings of each fault that a capture must outlive."""


def sooner(sim, factor):
    """The same fault, with the time at which it begins multiplied by `factor`."""
    return {key: value * factor if key.endswith("_at") else value for key, value in sim.items()}


@dataclass
class Shot:
    folder: CaptureFolder
    bench: SimulatedRig
    hardware: Hardware

    def rig(self):
        size = Size.parse(self.folder.read_manifest().settings.size)
        return open_rig(self.hardware.sensor, self.hardware.panel, size, self.bench)

    def record(self, **options):
        recorder = Recorder(self.folder)
        with self.rig() as rig:
            recorder.record(rig, **options)
        return self

    def journal(self):
        return JournalReader(self.folder.journal, self.hardware.sensor).read()

    def summary(self):
        return JournalSummary(self.folder, self.folder.read_manifest())

    def frames(self):
        return self.summary().frames

    def warnings(self):
        """Those of the capture, and then those of its preprocessing."""
        return self.folder.read_manifest().warnings + self.preprocessed().warnings

    def preprocessed(self):
        return preprocess(CaptureReader(self.folder).readings())

    def picture(self, solver="fast"):
        return self.corrected(self.preprocessed().measurements, solver)

    def corrected(self, measurements, solver="fast"):
        """The picture of some of its measurements, with the blur and the fall-off undone."""
        reader = CaptureReader(self.folder)
        corrections = Corrections.of(reader.manifest, reader.main_view())
        return solve(corrections.for_solver(measurements), solver)

    def psnr(self, solver="fast"):
        return matched_psnr(self.picture(solver), self.bench.truth())


def set_up(
    root,
    *,
    scene=None,
    sim=None,
    sensor=None,
    panel=None,
    seconds=None,
    as_built=False,
    masks=None,
    **capture,
):
    """The optics are ideal, unless `as_built` gives them the dimensions that `--sim` has."""
    if masks is not None:
        masks = masks_to_show(masks)
        capture = {
            "ratio": 1,
            "patterns": "masks",
            "size": str(Size(*masks.shape[:0:-1])),
        } | capture
    settings, sim = CaptureSettings(**capture), SimSettings(**sim or {})
    parts = SensorSettings(**sensor or {}), PanelSettings(**panel or {})
    hardware = Hardware(*with_dimensions(*parts, sim) if as_built else parts)
    bench = SimulatedRig(scene, Size.parse(settings.size), sim, hardware.sensor, hardware.panel)
    return Shot(CaptureStore(root).add(settings, hardware, seconds, masks=masks), bench, hardware)


def shoot(root, **options):
    return set_up(root, **options).record()


def open_samples(shot):
    """The samples of a waiting capture's open frames, without those of metering."""
    journal = shot.journal()
    shown = journal.frames[journal.frame_places()]
    return journal.samples[(shown["row"] == 0) & (shown["kind"] == Kind.PATTERN)]


def solve(measurements, name="fast"):
    solver = build_solver(measurements, SolverOptions(name))
    for _ in range(solver.iterations):
        solver.iterate()
    return solver.image.copy()
