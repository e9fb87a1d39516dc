"""`slopecam compile` and the doctor's view of the cache, which needs fresh processes."""

import errno
import subprocess
import sys

from firmware_py.cli.commands import compile as command
from firmware_py.service.doctor import storage

LARGER_PROBLEMS = """
import numpy as np
from firmware_py.evaluation.experiments import score
from firmware_py.recon.options import SOLVERS, SolverOptions
from firmware_py.recon.rehearsal import rehearse
from kernels.compiler import cached_only
from kernels import compiler

for name in SOLVERS:
    rehearse(name)
compiler._PackageCache.load_overload = lambda *_: None  # Only what was rehearsed is left.
accelerated = SolverOptions("slope", 2, accelerate=True)
with cached_only():
    for shape, patterns in ((128, 128), "permuted"), ((50, 70), "variable"):
        for options in *(SolverOptions(n, 2) for n in SOLVERS), accelerated:
            picture = np.random.default_rng(0).random(shape, np.float32)
            score(picture, ratio=0.1, patterns=patterns, seed=0, options=options)
"""


def test_after_compile_the_doctor_finds_the_cache_warm_and_no_solver_compiles():
    output = subprocess.check_output([sys.executable, "-m", "firmware_py", "compile"], text=True)
    check = storage.check_kernels(in_daemon=False)
    assert check.state == "ok"
    assert output.partition(" in ")[2].strip() in check.message
    subprocess.run([sys.executable, "-c", LARGER_PROBLEMS], check=True)


def test_a_cold_cache_is_a_warning_and_is_left_cold(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    check = storage.check_kernels(in_daemon=False)
    assert (check.state, "slopecam compile" in check.message) == ("warning", True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_solvers_that_cannot_start_are_quoted(monkeypatch):
    monkeypatch.setattr(storage, "_PROBE", (sys.executable, "-c", "import no_numba"))
    check = storage.check_kernels(in_daemon=False)
    assert (check.state, "no_numba" in check.message) == ("failed", True)


def test_compile_fails_if_its_work_cannot_be_kept(slopecam, monkeypatch):
    monkeypatch.setattr(command, "rehearse", lambda name: None)
    monkeypatch.setattr(command, "unsaved", [OSError(errno.ENOSPC, "No space left")])
    outcome = slopecam("compile")
    assert (outcome.status, "No space left" in outcome.stderr) == (1, True)
    monkeypatch.setattr(command, "cache_folder", lambda: None)
    assert "no folder can hold" in slopecam("compile").stderr
