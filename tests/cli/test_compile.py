"""`slopecam compile` and the doctor's view of the cache, which needs fresh processes."""

import errno
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from firmware_py.cli.commands import compile as command
from firmware_py.cli.wording import COMPILING
from firmware_py.service.doctor import kernel_cache
from tests.daemons import Daemon
from tests.marks import slow

LARGER_PROBLEMS = """
import numpy as np
from firmware_py.api import load
from firmware_py.evaluation.experiments import score
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.warmup import warm_up
from kernels.compiler import cached_only
from kernels import cache
from tests.store.test_format_2 import STREAMED

for name in SOLVERS:
    warm_up(name)
cache._Cache._load = lambda *_: None  # Only what was warmed up is left.
slopes = [SolverOptions("slope", 2, **{flag: True}) for flag in ("accelerate", "cluster")]
with cached_only():
    for shape, patterns in ((128, 128), "permuted"), ((50, 70), "variable"):
        for options in *(SolverOptions(n, 2) for n in SOLVERS), *slopes:
            picture = np.random.default_rng(0).random(shape, np.float32)
            score(picture, ratio=0.1, patterns=patterns, seed=0, options=options)
    load(STREAMED)
"""


@pytest.mark.slow
def test_after_compile_the_doctor_finds_the_cache_warm_and_no_solver_compiles():
    output = subprocess.check_output([sys.executable, "-m", "firmware_py", "compile"], text=True)
    check = kernel_cache.check_kernels(in_daemon=False)
    assert check.state == "ok"
    assert output.partition(" in ")[2].strip() in check.message
    subprocess.run([sys.executable, "-c", LARGER_PROBLEMS], check=True)


def test_a_cold_cache_is_a_warning_and_is_left_cold(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    check = kernel_cache.check_kernels(in_daemon=False)
    assert (check.state, "slopecam compile" in check.message) == ("warning", True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_solvers_that_cannot_start_are_quoted(monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PROBE", (sys.executable, "-c", "import no_numba"))
    check = kernel_cache.check_kernels(in_daemon=False)
    assert (check.state, "no_numba" in check.message) == ("failed", True)


def test_compile_fails_if_its_work_cannot_be_kept(slopecam, monkeypatch):
    monkeypatch.setattr(command, "warm_up", lambda name: None)
    monkeypatch.setattr(command, "unsaved", [OSError(errno.ENOSPC, "No space left")])
    outcome = slopecam("compile")
    assert (outcome.status, "No space left" in outcome.stderr) == (1, True)
    monkeypatch.setattr(command, "cache_folder", lambda: None)
    monkeypatch.setattr(command, "is_cached", lambda: False)
    assert "no folder can hold" in slopecam("compile").stderr


@pytest.mark.parametrize(("mismatches", "places"), [(["no _rebuild"], "/cache"), ([], "")])
def test_compile_warns_of_a_numba_that_the_cache_does_not_fit(
    slopecam, monkeypatch, mismatches, places
):
    monkeypatch.setattr(command, "warm_up", lambda name: None)
    monkeypatch.setattr(command, "mismatches", mismatches)
    monkeypatch.setattr(command, "cache_places", lambda: places)
    outcome = slopecam("compile")
    assert (outcome.status, outcome.stdout) == (0, b"")
    assert "earlier Numba" in outcome.stderr


@pytest.mark.parametrize(
    "line",
    [
        "reconstruct readings.csv --size 8x8 -o picture.png",
        slow("evaluate scene.png --ratio 0.5"),
        # So few patterns have no preview. Its kernels, which a stream needs too, compile slowly.
        slow("capture --size 8x8 --ratio 0.06 --no-stream --sim"),
        "capture --size 8x8 --ratio 0.06 --no-stream",
    ],
)
@pytest.mark.slow
def test_every_route_says_once_that_it_compiles(line, tmp_path, tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.getbasetemp() / "routes"
    for small in *cache.rglob("*.energy.*"), *cache.rglob("*.gather.*"):
        small.unlink()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    (tmp_path / "readings.csv").write_text("row,reading\n0,10\n1,6\n2,4\n3,5\n")
    Image.fromarray(np.arange(256, dtype=np.uint8).reshape(16, 16)).save("scene.png")
    daemon = Daemon(tmp_path).start()
    try:
        runs = [daemon.run(f"{line} --solver linear") for _ in range(2)]
    finally:
        daemon.kill()
    assert [(run.returncode, run.stderr.decode().count(COMPILING)) for run in runs] == [
        (0, 1),
        (0, 0),
    ]
