import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

CAPTURE = "capture --sim card.png --size 16x16 --ratio 0.5 --solver linear --config rig.toml --json"


@pytest.mark.slow
def test_calibrating_mends_reversed_glass_and_fall_off(slopecam):
    Path("rig.toml").write_text("sim = {wrong_polarity = true, falloff = 0.6}")
    Image.new("L", (16, 16), 200).save("card.png")
    assert "slopecam calibrate" in slopecam(CAPTURE).stderr

    report = slopecam("calibrate --sim --config rig.toml --json").json
    assert report["invert"] is False
    assert report["falloff"] == pytest.approx(0.6, abs=0.03)

    folder = Path(slopecam(CAPTURE, "--no-stream", "-o", "flat.npy").json["folder"])
    picture = np.load("flat.npy")
    assert picture.std() < 0.03 * picture.mean()
    kept = json.loads((folder / "capture.json").read_text())["hardware"]["calibration"]
    assert kept == json.loads(Path(report["file"]).read_text())["calibration"]

    Path(report["file"]).write_text("{")
    assert slopecam("reconstruct --solver linear -o again.npy", folder).status == 0
    assert np.load("again.npy") == pytest.approx(picture)
    refusal = slopecam(CAPTURE)
    assert refusal.status == 2
    assert "calibration.json is damaged" in refusal.stderr


def test_a_scene_that_is_no_card_leaves_the_fall_off_unknown(slopecam):
    Image.fromarray(np.eye(4, dtype=np.uint8) * 255).save("stairs.png")
    outcome = slopecam("calibrate --sim stairs.png")
    assert outcome.status == 0
    assert b"fall-off   unknown" in outcome.stdout
    assert "even white card" in outcome.stderr
