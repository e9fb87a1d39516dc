"""The release's commands, flags, JSON keys and exit statuses."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.compatibility.release import (
    CALIBRATION,
    CAPTURE,
    CHECK,
    DAEMON_CHECKS,
    FINISHED,
    NUMBER,
    SOLVE,
    assert_fields,
)

SOLVERS = ["slope", "fast", "best", "linear", "tv", "gap-wavelet", "damp"]
HADAMARD_SETS = ["variable", "permuted", "zigzag"]
CAMERA = "--sim scene.jpg --captures folder --config rig.toml"
SLOPE = "--iterations 3 --step 1.5 --accelerate --cluster"
EVERY_FLAG = [
    f"capture -o a.png --output - --size 64x48 --ratio 0.2 --seed 4294967295 {CAMERA} --json",
    "capture --pairs --early --awbgains 1.5,2 --awbgains auto --time 5min --time 90s --detach",
    "capture --hflip --vflip --no-hflip --no-vflip --roi 0,0,0.5,0.5",
    "capture --rotation 0 --rotation 90 --rotation 180 --rotation 270",
    *(f"capture --patterns {name}" for name in [*HADAMARD_SETS, "raster", "ZigZag"]),
    *(f"capture --solver {name}" for name in SOLVERS),
    f"resume ID -o a.png --output a.tif --ratio 0.4 --detach {CAMERA} --json",
    "status ID -f --follow -o a.png --output - --captures folder --json",
    "list --captures folder --json",
    "cancel ID --captures folder --json",
    f"serve {CAMERA} --http 127.0.0.1:8080",
    f"doctor {CAMERA} --json",
    f"calibrate {CAMERA} --json",
    "compile",
    "reconstruct a.csv --output a.png --size 8x8 --permutation p.txt --seed 1 --pairs --first 9",
    f"reconstruct ID -o a.png {SLOPE} --channel red --awbgains 1,1 --progress steps --json",
    *(f"reconstruct a.txt -o a.png --patterns {name}" for name in HADAMARD_SETS),
    "patterns -o plan --output plan --size 8x8 --ratio 1 --patterns zigzag --seed 1 --frames",
    "export ID --channel red -o table --output table",
    f"evaluate a.png b.png --ratio 0.1 0.2 --patterns permuted --seed 1 {SLOPE} --step 0.5 1",
    "evaluate a.png --ratio 1 --lost 0 0.1 --noise 0 5 --jpeg --anytime -o a --output a --json",
    f"evaluate a.png --ratio 1 --solver {' '.join(SOLVERS)}",
    f"bench --size 8x8 16x16 --solver {' '.join(SOLVERS)} --ratio 0.1 --json",
]


@pytest.mark.parametrize("line", EVERY_FLAG)
def test_every_flag_is_accepted(slopecam, line):
    # The unknown flag stops the command before it runs. Any other fault would be named too.
    refusal = slopecam(f"{line} --traceback --unknown", status=2).stderr
    assert refusal.endswith("unrecognized arguments: --unknown\n")


def test_version_names_the_program(slopecam):
    assert slopecam("--version").stdout.startswith(b"slopecam ")


def test_a_capture_is_taken_looked_up_and_fetched(slopecam):
    capture = slopecam("capture --sim --size 12x8 --ratio 0.5 -o a.npy --json").json
    assert_fields(capture, FINISHED | {"outputs": [str]})
    assert (capture["state"], capture["size"], capture["planned"]) == ("done", "12x8", 48)
    assert capture["result"]["solver"] == "best"
    assert (np.load("a.npy").shape, np.load("a.npy").dtype) == ((8, 12), np.float32)
    assert Path("captures/latest").resolve() == Path(capture["folder"]).resolve()
    kept = "capture.json rows.npy permutation.npy journal.bin final.png final.tif latest.png"
    for name in [*kept.split(), "progress/0001.png"]:
        assert Path(capture["folder"], name).is_file()

    assert_fields(slopecam("status --json").json, FINISHED)
    assert_fields(slopecam("list --json").json, {"captures": [CAPTURE]})
    assert slopecam(f"status {capture['id']} -o -").stdout.startswith(b"\x89PNG")
    slopecam(f"reconstruct {capture['id']} --solver linear -o by-id.png")


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_reconstructs(slopecam, solver):
    answer = slopecam(f"reconstruct stored/grey --solver {solver} --first 99 -o a.npy --json").json
    assert_fields(answer, SOLVE | {"output": str, "size": str, "patterns": int})
    assert (answer["solver"], answer["size"], answer["patterns"]) == (solver, "16x12", 99)


@pytest.mark.parametrize("suffix", ["png", "jpg", "jpeg", "tif", "tiff"])
def test_every_format_is_written_with_its_progress(slopecam, suffix):
    slopecam(
        f"reconstruct stored/grey --solver slope --iterations 2 --progress steps -o a.{suffix}"
    )
    assert {path.name for path in Path("steps").iterdir()} == {f"0001.{suffix}", f"0002.{suffix}"}
    with Image.open(f"a.{suffix}") as picture:
        assert picture.size == (16, 12)


def test_patterns_writes_the_order_that_the_release_showed(slopecam):
    slopecam("patterns -o plan --size 16x16 --ratio 0.4 --patterns permuted --seed 7 --frames")
    for name in ("rows", "permutation"):
        assert np.array_equal(np.loadtxt(f"plan/{name}.txt"), np.load(f"stored/pairs/{name}.npy"))
    assert Path("plan/0102.png").is_file()


def test_an_exported_table_gives_the_captures_picture(slopecam):
    slopecam("export stored/pairs -o table")
    assert Path("table/readings.csv").read_text().startswith("row,reading\n")
    table = "table/readings.csv --permutation table/permutation.txt"
    slopecam(f"reconstruct {table} --solver linear -o table.npy")
    slopecam("reconstruct stored/pairs --solver linear -o capture.npy")
    assert np.load("table.npy") == pytest.approx(np.load("capture.npy"), abs=0.1)


def test_evaluate_prints_its_keys(slopecam):
    slopecam("reconstruct stored/pairs --solver linear -o a.png")
    answer = slopecam("evaluate a.png --ratio 0.9 --solver linear --anytime --jpeg --json").json
    mean = dict.fromkeys(["ratio", "psnr", "ssim", "error"], NUMBER) | {"solver": str}
    mean |= dict.fromkeys(["lost", "added_noise", "step"], NUMBER | None)
    lists = {"results": [mean | {"image": str}], "means": [mean], "figures": list}
    assert_fields(answer, {"patterns": str, "seed": int} | lists)
    results = {result["solver"]: result for result in answer["results"]}
    assert_fields(results["jpeg"], {"jpeg_quality": int, "jpeg_bytes": int, "jpeg_ratio": float})
    solved = dict.fromkeys(["residual", "noise", "iterations", "seconds"], NUMBER)
    assert_fields(results["linear"], solved | {"anytime": {"psnr": [float], "error": [float]}})


def test_bench_prints_its_keys(slopecam):
    timing = {"solver": str, "size": str, "iterations": int}
    timing |= {"iteration_seconds": float, "picture_seconds": float}
    promised = {"machine": str, "threads": int, "lanes": int, "ratio": float, "results": [timing]}
    assert_fields(slopecam("bench --size 8x8 --solver linear --json").json, promised)


@pytest.mark.slow
def test_calibrate_prints_its_keys(slopecam):
    assert_fields(slopecam("calibrate --sim --json").json, CALIBRATION)
    assert Path("captures/calibration.json").is_file()


@pytest.mark.slow
def test_doctor_prints_its_checks_and_exits_with_1_if_one_fails(slopecam):
    Path("rig.toml").write_text("sim.unplugged_at = 0")
    answer = slopecam("doctor --sim --config rig.toml --json", status=1).json
    assert_fields(answer, {"ok": bool, "checks": [CHECK]})
    states = {check["name"]: check["state"] for check in answer["checks"]}
    assert states.keys() >= {"config", "systemd", "daemon", *DAEMON_CHECKS}
    assert (states["config"], states["sensor"], states["light"]) == ("ok", "failed", "skipped")


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("capture --sim --size 8x8 --config unplugged.toml", 1),
        ("capture --sim --size 4x4", 2),
        ("capture --sim --config misspelt.toml", 2),
        ("reconstruct missing.csv -o a.png", 2),
        ("status missing --captures stored", 2),
    ],
)
def test_a_failure_has_its_exit_status_and_speaks_on_standard_error(slopecam, line, status):
    Path("unplugged.toml").write_text("sim.unplugged_at = 0")
    Path("misspelt.toml").write_text("panel.hieght = 240")
    output = slopecam(line, status)
    assert (output.stdout, "slopecam" in output.stderr) == (b"", True)


@pytest.mark.slow
def test_ctrl_c_exits_with_130(tmp_path):
    command = [sys.executable, "-m", "firmware_py", "capture", "--sim", "--solver", "linear"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as capture:
        next(line for line in capture.stderr if "patterns" in line)
        capture.send_signal(signal.SIGINT)
        capture.communicate()
    assert capture.returncode == 130
