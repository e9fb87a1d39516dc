from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.store.calibration import RigCalibration
from firmware_py.store.calibration_file import save_calibration
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from tests.compatibility.release import CAPTURES
from tests.rigs import set_up, shoot


def picture(slopecam, flags=""):
    outcome = slopecam(f"reconstruct captures/latest --solver linear -o a.npy --json {flags}")
    height, width = np.load("a.npy").shape
    assert outcome.json["size"] == f"{width}x{height}"
    return np.load("a.npy")


def test_rotation_and_flips_replace_those_of_the_capture(slopecam):
    shoot(Path("captures"), size="16x8", stream=False, panel={"rotation": 90, "hflip": True})
    taken = picture(slopecam)
    assert np.array_equal(picture(slopecam, "--rotation 90 --hflip"), taken)
    assert np.array_equal(picture(slopecam, "--vflip"), taken[::-1])
    assert np.array_equal(picture(slopecam, "--rotation 0 --no-hflip"), np.rot90(taken[:, ::-1]))


def test_a_calibration_replaces_that_of_the_capture_if_it_is_for_that_rig(slopecam):
    shot = shoot(Path("captures"), size="8x8", ratio=1, stream=False)
    plain, tilted = picture(slopecam), RigCalibration(falloff=(0, 1, 0, 0, 0, 0))
    save_calibration(Path("tilted.json"), shot.hardware, tilted)
    ratios = picture(slopecam, "--calibration tilted.json").sum(axis=0) / plain.sum(axis=0)
    assert ratios[0] > 1.5 * ratios[-1]

    manifest = shot.folder.read_manifest()
    hardware = replace(manifest.hardware, calibration=tilted)
    shot.folder.write_manifest(replace(manifest, hardware=hardware))
    assert np.array_equal(picture(slopecam, "--calibration none"), plain)

    other = set_up(Path("other"), size="8x8", sensor={"chip": "tcs34725"}).hardware
    save_calibration(Path("other.json"), other, tilted)
    for name, words in (("other.json", "other sensors"), ("missing.json", "missing.json")):
        refusal = slopecam(f"reconstruct captures/latest -o b.npy --calibration {name}")
        assert (refusal.status, words in refusal.stderr) == (2, True)


@pytest.mark.parametrize(
    "path", sorted(CAPTURES.parent.rglob("capture.json")), ids=lambda path: path.parent.name
)
def test_a_raw_export_has_every_frame_and_sample(slopecam, path):
    assert slopecam(f"export {path.parent} --raw -o raw").status == 0
    folder = CaptureFolder(path.parent)
    journal = JournalReader(folder.journal, folder.read_manifest().hardware.sensor, False).read()
    frames = np.genfromtxt("raw/frames.csv", delimiter=",", names=True)
    samples = np.loadtxt("raw/samples.csv", delimiter=",", skiprows=1)
    assert np.array_equal(frames["row"], journal.frames["row"])
    assert np.array_equal(frames["valid"], journal.stands)
    assert np.allclose(frames["top"], journal.frames["top"], 0, 1e-6)
    assert np.allclose(samples[:, 3], journal.samples["began"], 0, 1e-6)
    assert np.array_equal(samples[:, 8:], journal.samples["counts"])
