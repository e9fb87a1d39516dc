"""What users stored and wrote with the release at commit 3854941 keeps working.

`second_release/` was written by that release's `--sim`. Never make it again. `scenes/` has what the
simulator faced, without blur or fall-off. `pictures/` has what that release's `reconstruct` made of
each capture, or for `interrupted` its `resume`. `upgraded` was begun by the first release.
"""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

RELEASE = Path(__file__).parent / "second_release"
CAPTURES = RELEASE / "captures"
NAMES = sorted(path.parent.name for path in CAPTURES.glob("*/capture.json"))
MANUALS_RIG = 'sensor = {chip = "tsl2591", distance_mm = 40}\npanel.pitch_mm = 0.1275'
# Processors round differently, and a solver that matches patches makes more of it.
ROUNDING_DB = 0.1


@pytest.fixture
def slopecam(slopecam):
    """The working directory also has this release's captures, in `second/`."""
    shutil.copytree(CAPTURES, "second")
    for name in NAMES:
        Path("second", name, "progress").mkdir()
    return slopecam


def manifest(folder):
    return json.loads(Path(folder, "capture.json").read_text())


def psnr(path, scene):
    """Of a TIFF against a true scene, once its counts are scaled to the scene's unit."""
    picture, truth = tifffile.imread(path), np.load(RELEASE / f"scenes/{scene}.npy")
    assert (picture.shape, picture.dtype) == (truth.shape, np.float32)
    error = picture * (truth.sum() / picture.sum()) - truth
    return float(10 * np.log10(truth.max() ** 2 / np.mean(error**2)))


def test_every_capture_is_listed_with_its_state_and_counts(slopecam):
    captures = slopecam("list --captures second --json").json["captures"]
    listed = {each["id"]: each for each in captures}
    assert listed.pop("interrupted")["state"] == "interrupted"
    assert len(listed) == 15
    for name, capture in listed.items():
        then = manifest(CAPTURES / name)
        for key in ("state", "created", "planned", "patterns", "frames", "streamed", "error"):
            assert capture[key] == then[key]


@pytest.mark.parametrize(
    ("name", "sensor"),
    [*((name, "") for name in NAMES if name != "interrupted"), ("sensors", "right")],
)
def test_a_capture_gives_as_true_a_picture_as_the_release_made(slopecam, name, sensor):
    then = manifest(CAPTURES / name)["result"]
    channel, suffix = (f"--channel {sensor}", f"-{sensor}") if sensor else ("", "")
    flags = f"--solver {then['solver']} {channel}"
    now = slopecam(f"reconstruct second/{name} {flags} -o now.tif --json").json
    assert now["used"] + now["left_out"]["outlying"] >= then["used"]
    stored, scene = RELEASE / f"pictures/{name}{suffix}.tif", name + suffix
    assert psnr("now.tif", scene) > psnr(stored, scene) - ROUNDING_DB
    # A TIFF is for measuring, so its unit must stay.
    total = tifffile.imread(stored).sum()
    assert tifffile.imread("now.tif").sum() == pytest.approx(total, rel=0.02)


def resume(slopecam, name, flags=""):
    """The patterns of a capture that is resumed to its end, and the PSNR of its picture."""
    resumed = slopecam(f"resume {name} {flags} --sim --captures second -o now.tif --json").json
    assert resumed["state"] == "done"
    before = (CAPTURES / name / "journal.bin").read_bytes()
    assert Path("second", name, "journal.bin").read_bytes().startswith(before)
    return resumed["patterns"], psnr("now.tif", name)


def test_a_capture_that_was_killed_resumes(slopecam):
    patterns, quality = resume(slopecam, "interrupted")
    assert patterns == 240
    # The rest of the readings come from today's simulator.
    assert quality > psnr(RELEASE / "pictures/interrupted.tif", "interrupted") - 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["waiting", "pairs", "colour", "spectral", "sensors", "monitor", "photodiode"]
)
def test_more_patterns_give_a_truer_picture(slopecam, name):
    ratio = 0.75 if name in ("spectral", "photodiode") else 0.5
    patterns, quality = resume(slopecam, name, f"--ratio {ratio}")
    assert patterns > manifest(CAPTURES / name)["patterns"]
    assert quality > psnr(CAPTURES / name / "final.tif", name)


@pytest.mark.slow
def test_a_region_resumes_with_its_framing(slopecam):
    assert resume(slopecam, "region", "--ratio 0.35")[0] == 168
    now, then = (
        manifest(root / "region")["hardware"]["panel"] for root in (Path("second"), CAPTURES)
    )
    assert now.items() >= then.items()


def test_a_region_resumes_on_the_same_part_of_the_scene(slopecam):
    line = "resume region --ratio 0.35 --sim --captures second -o now.tif --json"
    assert slopecam(line).json["warnings"] == []
    assert psnr("now.tif", "region") > psnr(CAPTURES / "region/final.tif", "region")


def test_a_new_capture_uses_the_stored_calibration(slopecam):
    Path("rig.toml").write_text(MANUALS_RIG)
    line = "capture --sim --size 8x8 --solver linear --config rig.toml --captures second --json"
    used = manifest(slopecam(line).json["folder"])["hardware"]["calibration"]
    stored = json.loads((CAPTURES / "calibration.json").read_text())["calibration"]
    for key in ("falloff", "white", "white_scale", "blur_pixels"):
        assert stored[key]
        assert used[key] == stored[key]
    assert used["glass"].items() >= stored["glass"].items()


def test_its_config_takes_a_picture(slopecam):
    shutil.copy(RELEASE / "config.toml", "rig.toml")
    capture = slopecam("capture --sim --config rig.toml --json").json
    assert (capture["state"], capture["size"], capture["patterns"]) == ("done", "10x8", 20)


@pytest.mark.slow
def test_its_program_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py", str(CAPTURES / "streamed")])
    runpy.run_path(str(RELEASE / "program.py"), run_name="__main__")
    found = json.loads(capsys.readouterr().out)
    unaided = found.pop("error with no prior")
    assert all(error < unaided for error in found.pop("errors").values())
    assert found == {
        "picture": [[8, 12], "float32"],
        "file is the picture": True,
        "last image is the final": True,
        "job": ["done", 20, True],
        "resumed": [[8, 10], 40],
        "loaded": [[20, 24], [40], 40],
        "noise is known": True,
        "iterations": 3,
        "fwht is the operator": True,
        "adjoint": True,
        "bands": [128, 9],
        "mistake is an InputError": True,
    }
