import os
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from firmware_py.api import load
from firmware_py.base.errors import SlopecamError
from firmware_py.base.size import Size
from firmware_py.cli.main import main
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.imaging import available_memory
from firmware_py.imaging.memory import PROGRAM_BYTES, PictureDemand, check_capture
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import IDEAL_OPTICS, Optics, Psf
from firmware_py.patterns.plan import count_patterns, make_plan
from firmware_py.recon.memory import optics_bytes, solver_bytes
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.solver import build_solver
from firmware_py.store.disk_space import journal_bytes
from firmware_py.store.manifest import Hardware
from firmware_py.store.settings import CaptureSettings
from tests.benchmarks.memory import write_capture
from tests.rigs import set_up
from tests.store.test_format_2 import STREAMED

OPTIONS = [SolverOptions(name, 1, threads=4) for name in SOLVERS]
OPTIONS.append(SolverOptions("slope", 1, accelerate=True, cluster=True, threads=4))
MB = 10**6
# Room for `fast` at 240x240, but not for `best`.
TIGHT_MB = PROGRAM_BYTES // MB + 11


def allocated(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("options", OPTIONS, ids=lambda o: "cluster" if o.cluster else o.name)
@pytest.mark.parametrize(
    ("size", "ratio", "channels"),
    [(Size(512, 512), 0.1, 1), (Size(300, 260), 0.5, 3), (Size(100, 260), 0.2, 9)],
)
@pytest.mark.slow
def test_the_estimate_is_a_little_over_what_a_solver_allocates(options, size, ratio, channels):
    def problem(size):
        plan = make_plan("variable", size, count_patterns(size, ratio))
        values = np.random.default_rng(0).random((channels, len(plan.rows)))
        return Measurements(plan, values, 0.01)

    build_solver(problem(Size(20, 20)), options).iterate()  # Loading kernels is not counted.
    measurements = problem(size)
    real = allocated(lambda: build_solver(measurements, options).iterate())
    estimate = solver_bytes(size, len(measurements.plan.rows), channels, options)
    assert real <= estimate <= (2 if channels > 3 else 1.6) * real


@pytest.mark.parametrize(("size", "blur"), [(Size(512, 512), 2), (Size(300, 60), 40)])
def test_the_estimate_covers_the_optics(size, blur):
    plan, options = make_plan("variable", size, 100), SolverOptions("linear", threads=4)

    def solve(optics):
        values = np.random.default_rng(0).random((1, 100))
        solver = build_solver(Measurements(plan, values, 0.01, optics=optics), options)
        return solver.image

    optics = Optics(Psf.box(blur), np.ones(size.shape, np.float32))
    solve(optics)  # Loading kernels is not counted.
    real = allocated(lambda: solve(optics)) - allocated(lambda: solve(IDEAL_OPTICS))
    assert real <= optics_bytes(size) <= 3 * real


@pytest.mark.parametrize("chip", ["tsl2571", "tcs34725", "as7341"])
@pytest.mark.parametrize("ratio", [0.05, 1])
@pytest.mark.slow
def test_the_estimate_covers_calibrating_and_saving_too(tmp_path, chip, ratio):
    size, output = Size(256, 128), str(tmp_path / "picture.png")
    folder = write_capture(tmp_path, str(size), chip, ratio=ratio)
    line = ["reconstruct", str(folder), "--solver", "linear", "-o", output]
    assert main(line) == 0
    real = allocated(lambda: main(line))
    channels = len(CHIPS[chip].pictured)
    work = PictureDemand(size, count_patterns(size, ratio), channels, SolverOptions("linear"))
    assert real <= work.peak_bytes - PROGRAM_BYTES <= (3 if channels > 3 else 2.5) * real


@pytest.mark.parametrize("chip", ["tsl2571", "tcs34725"])
@pytest.mark.slow
def test_the_estimate_and_the_disk_space_cover_a_stream(tmp_path, chip):
    shot = set_up(tmp_path, size="32x32", ratio=0.6, solver="linear", sensor={"chip": chip})
    manifest = shot.folder.read_manifest()
    assert shot.record().folder.journal.stat().st_size <= journal_bytes(manifest)
    load(STREAMED)  # Loading kernels is not counted.
    real = allocated(shot.preprocessed)
    # Before a capture, the estimate must allow for the slowest glass.
    planned = PictureDemand.of(manifest.settings, manifest.hardware)
    taken = replace(planned, samples=len(shot.journal().samples))
    assert real <= taken.peak_bytes - PROGRAM_BYTES <= 4 * real
    assert taken.peak_bytes <= planned.peak_bytes


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.slow
def test_the_estimate_covers_colour_through_the_panel(tmp_path, stream):
    settings = {"size": "100x68", "ratio": 0.006, "solver": "linear", "stream": stream}
    shot = set_up(tmp_path, colour=True, as_built=True, **settings).record()
    line = ["reconstruct", str(shot.folder.path), "--solver", "linear", "-o", f"{tmp_path}/a.png"]
    assert main(line) == 0  # Loading kernels is not counted.
    real, manifest = allocated(lambda: main(line)), shot.folder.read_manifest()
    estimate = PictureDemand.of(manifest.settings, manifest.hardware).peak_bytes
    assert real <= estimate - PROGRAM_BYTES <= 2.5 * real


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes a file of a made-up /proc or /sys."""
    monkeypatch.setattr(available_memory, "_ROOT", tmp_path / "root")
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (path := tmp_path / "root" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    return write


def make_available(system, megabytes):
    system("proc/meminfo", f"MemFree:  8 kB\nMemAvailable:   {megabytes * MB // 1024} kB\n")


def test_the_tightest_of_the_machine_and_its_cgroups_counts(system):
    assert available_memory.spare_bytes() == float("inf")
    make_available(system, 512)
    assert available_memory.spare_bytes() == 512 * MB
    system("proc/self/cgroup", "4:memory:/box\n0::/system.slice/slopecam.service\n")
    system("sys/fs/cgroup/system.slice/slopecam.service/memory.max", "max\n")
    system("sys/fs/cgroup/system.slice/memory.max", f"{300 * MB}\n")
    system("sys/fs/cgroup/system.slice/memory.stat", f"anon {40 * MB}\nfile {200 * MB}\n")
    assert available_memory.spare_bytes() == 260 * MB
    system("sys/fs/cgroup/memory/box/memory.limit_in_bytes", f"{100 * MB}\n")
    assert available_memory.spare_bytes() == 100 * MB


def workload(size, solver="best"):
    hardware = Hardware(SensorSettings(), PanelSettings())
    return PictureDemand.of(CaptureSettings(size, solver=solver, stream=False), hardware)


def test_a_capture_that_cannot_fit_is_refused_with_flags_that_do(system, capsys):
    make_available(system, TIGHT_MB)
    Path("point.toml").write_text("sensor.width_mm = 0\nsim.falloff = 0")
    assert (
        main(["capture", "--sim", "--config", "point.toml", "--no-stream", "--size", "240x240"])
        == 1
    )
    assert not list(Path().glob("captures/*"))
    solver, size = re.findall(r"--(?:solver|size) (\w+)", capsys.readouterr().err)
    assert solver == "fast"
    assert Size.parse(size).width > 120
    check_capture(workload("240x240", solver))
    check_capture(workload(size))


def test_a_stream_that_cannot_fit_is_told_that_waiting_would(system, capsys):
    make_available(system, PROGRAM_BYTES // MB + 35)
    assert main(["capture", "--sim", "--size", "240x240"]) == 1
    assert re.search(r"would fit: --size \w+ or --no-stream", capsys.readouterr().err)


def test_the_memory_of_a_solver_that_is_ahead_in_the_queue_counts_as_free(system):
    make_available(system, 50)
    system("proc/8/status", f"PPid:\t{os.getpid() + 1}\nRssAnon:\t  100000 kB\n")
    with pytest.raises(SlopecamError, match="Free some"):
        check_capture(workload("8x8"))
    system("proc/9/status", f"PPid:\t{os.getpid()}\nRssAnon:\t  100000 kB\n")
    check_capture(workload("8x8"))


@pytest.mark.parametrize(
    "line",
    [
        "resume --config monitor.toml",
        "reconstruct captures/latest -o picture.png",
        "reconstruct table/readings.csv -o picture.png",
    ],
)
def test_resume_and_reconstruct_are_refused_too_and_change_nothing(system, capsys, line):
    folder = write_capture(Path("captures"), "256x256", ratio=0.01)
    main(["export", str(folder), "-o", "table"])
    Path("monitor.toml").write_text('panel.driver = "drm"')
    before = (folder / "capture.json").read_bytes()
    make_available(system, TIGHT_MB)
    assert main(line.split()) == 1
    assert re.search(f"not enough memory.* {TIGHT_MB} MB.*--solver fast", capsys.readouterr().err)
    assert (folder / "capture.json").read_bytes() == before
