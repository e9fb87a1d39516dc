"""patterns, reconstruct, export and evaluate, tried together as their users would."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py.patterns.registry import HADAMARD_SETS
from tests.rigs import shoot

DOWN, ACROSS = np.indices((12, 20))
SCENE = 0.2 + ACROSS / 40 + (np.hypot(DOWN - 5, ACROSS - 8) < 4)


def read_own_rig(slopecam, flags):
    """The rows, and what a rig that shows our frames reads."""
    assert slopecam(f"patterns -o plan --size 20x12 --frames {flags}").status == 0
    frames = [np.asarray(Image.open(path)) > 0 for path in sorted(Path("plan").glob("*.png"))]
    return np.loadtxt("plan/rows.txt"), np.array([SCENE[frame].sum() for frame in frames])


@pytest.mark.parametrize("patterns", HADAMARD_SETS)
def test_readings_of_our_frames_give_the_scene_as_a_table_and_as_a_list(slopecam, patterns):
    rows, readings = read_own_rig(slopecam, f"--ratio 1 --patterns {patterns} --seed 3")
    np.savetxt("table.csv", np.c_[rows, readings], delimiter=",", header="row,reading")
    np.savetxt("list.txt", readings)
    slopecam("reconstruct table.csv --size 20x12 --permutation plan/permutation.txt -o a.npy")
    slopecam(f"reconstruct list.txt --size 20x12 --patterns {patterns} --seed 3 -o b.npy")
    assert abs(np.load("a.npy") - SCENE).mean() < 0.02
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))


def test_a_colour_table_gives_a_colour_picture(slopecam):
    rows, readings = read_own_rig(slopecam, "--ratio 1")
    table = np.c_[rows, readings[:, None] * [1, 2, 3]]
    np.savetxt("table.csv", table, delimiter=",", header="row,red,green,blue")
    slopecam("reconstruct table.csv --size 20x12 --permutation plan/permutation.txt -o a.npy")
    assert abs(np.load("a.npy") - SCENE[..., None] * [1, 2, 3]).mean() < 0.04


def test_missing_readings_are_counted_whether_blank_or_deleted(slopecam):
    rows, readings = read_own_rig(slopecam, "--ratio 0.5")
    readings[10:20] = np.nan
    table = np.delete(np.c_[rows, readings], [30, 50], axis=0)
    np.savetxt("table.csv", table, delimiter=",", header="row,reading")
    line = "reconstruct table.csv --size 20x12 --permutation plan/permutation.txt -o a.png --json"
    outcome = slopecam(line)
    assert (outcome.json["used"], outcome.json["left_out"]["lost"]) == (108, 12)
    assert "12 of 120 readings are missing" in outcome.stderr


@pytest.mark.parametrize(
    "options", [{"patterns": "permuted"}, {"pairs": True}, {"pairs": True, "stream": False}]
)
@pytest.mark.slow
def test_an_export_gives_the_same_picture_as_its_capture(slopecam, options):
    shoot(Path("captures"), size="20x12", ratio=0.6, **options)
    slopecam("reconstruct captures/latest -o direct.npy")
    slopecam("export captures/latest -o out")
    slopecam("reconstruct out/readings.csv --permutation out/permutation.txt -o again.npy")
    direct = np.load("direct.npy")
    assert abs(np.load("again.npy") - direct).max() < 1e-3 * direct.max()
    assert Path("out/readings.csv").read_text().startswith("row,reading\n0,")
    total = np.loadtxt("out/readings.csv", delimiter=",", skiprows=1)[0, 1]
    assert direct.sum() == pytest.approx(total, rel=0.01)


def test_progress_saves_every_iteration_in_the_format_of_the_output(slopecam):
    shoot(Path("captures"), size="16x16")
    line = "reconstruct captures/latest --solver slope --first 30 --progress steps -o a.npy --json"
    result = slopecam(f"{line} --iterations 3").json
    assert sorted(path.name for path in Path("steps").iterdir()) == [
        "0001.npy",
        "0002.npy",
        "0003.npy",
    ]
    assert np.array_equal(np.load("steps/0003.npy"), np.load("a.npy"))
    assert (result["iterations"], result["patterns"]) == (3, 30)
    assert "earlier run, from 0003.npy" in slopecam(f"{line} --iterations 2").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reconstruct nothing.csv -o a.png", "nothing.csv"),
        ("reconstruct . -o a.png", "no capture.json"),
        ("reconstruct captures/latest --size 9x9 -o a.png", "leave out --size"),
        ("reconstruct captures/latest --solver fast --step 1 -o a.png", "--solver slope"),
        ("export captures/latest -o out", "raster"),
        ("patterns -o plan --size 8x8 --ratio 1 --patterns raster", "invalid choice"),
        ("evaluate nothing.png --ratio 0.1", "nothing.png"),
    ],
)
def test_a_bad_request_gets_a_message_and_status_2(slopecam, line, message):
    shoot(Path("captures"), size="8x8", patterns="raster", stream=False)
    outcome = slopecam(line)
    assert outcome.status == 2
    assert message in outcome.stderr


def test_evaluate_scores_each_image_ratio_and_solver(slopecam):
    Image.fromarray(np.uint8(SCENE * 140)).save("a.png")
    line = "evaluate a.png --ratio 0.2 0.6 --solver linear fast"
    scores = {
        (r["ratio"], r["solver"]): r["psnr"] for r in slopecam(line, "--json").json["results"]
    }
    assert scores[0.2, "linear"] < scores[0.6, "linear"] < scores[0.6, "fast"]
    assert f"{scores[0.6, 'fast']:.2f}" in slopecam(line).stdout.decode()
