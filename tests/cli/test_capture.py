import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import smbus2
from PIL import Image

from firmware_py.acquire.recorder import Recorder
from firmware_py.files.photos import srgb_to_linear
from tests.rigs import set_up


def test_a_simulated_capture_gives_a_picture_a_folder_and_json(slopecam):
    outcome = slopecam("capture --sim --size 24x16 --ratio 0.5 -o photo.npy --json")
    assert outcome.status == 0
    assert outcome.json.items() >= {"state": "done", "patterns": 192, "warnings": []}.items()
    assert outcome.json["frames"] > 192
    assert Path(outcome.json["folder"]) == Path("captures/latest").resolve()
    picture = np.load("photo.npy")
    assert (picture.shape, picture.dtype) == ((16, 24), np.float32)


def test_a_photograph_comes_out_as_it_went_in_and_alone_on_standard_output(slopecam):
    photo = np.zeros((16, 16), np.uint8)
    photo[2:7, 1:12], photo[9:15, 8:14] = 255, 128
    Image.fromarray(photo).save("scene.png")
    # Diffraction spreads 1 % of a cell's light even at this size, which no cell can resolve.
    Path("rig.toml").write_text("sim.diffraction = false")
    outcome = slopecam("capture --sim scene.png --config rig.toml --size 16x16 --ratio 1 -o -")
    assert outcome.stdout.endswith(b"IEND\xaeB`\x82")
    shown = np.asarray(Image.open(io.BytesIO(outcome.stdout)))
    assert abs(srgb_to_linear(shown / 255) - srgb_to_linear(photo / 255)).max() < 0.05


def test_flags_override_the_config(slopecam):
    Path("rig.toml").write_text('[capture]\nsize = "8x12"\nratio = 1\npairs = true')
    status = slopecam("capture --sim --config rig.toml --ratio 0.25 --json").json
    assert (status["size"], status["patterns"]) == ("8x12", 24)
    assert status["frames"] >= 48


@pytest.mark.parametrize(
    ("flags", "streamed"), [("--early", False), ("--stream", True), ("--no-stream", False)]
)
@pytest.mark.slow
def test_a_capture_streams_as_asked_and_says_how_long_it_takes(slopecam, flags, streamed):
    Path("rig.toml").write_text(f"capture.stream = {json.dumps(flags == '--no-stream')}")
    outcome = slopecam(f"capture --sim --config rig.toml --size 8x8 --solver linear {flags}")
    (status,) = slopecam("list --json").json["captures"]
    assert (status["streamed"], status["simulated"]) == (streamed, True)
    assert f"took {round(status['rig_seconds'])} s on the modelled rig" in outcome.stderr
    assert "should take about" in outcome.stderr


@pytest.mark.parametrize("stream", [True, False])
@pytest.mark.slow
def test_the_time_that_is_given_at_the_start_is_about_right(tmp_path, stream):
    shot, said = set_up(tmp_path, size="32x32", ratio=0.4, stream=stream), []
    recorder = Recorder(shot.folder)
    with shot.rig() as rig:
        recorder.record(rig, lambda: said.append(recorder.manifest.expected_seconds))
    assert next(filter(None, said)) == pytest.approx(shot.bench.clock.now(), rel=0.25)
    assert recorder.manifest.rig_seconds == pytest.approx(shot.bench.clock.now(), abs=1)


def test_with_no_i2c_bus_one_message_says_what_to_do(slopecam, monkeypatch):
    def missing(bus):
        raise FileNotFoundError(2, "No such file or directory", f"/dev/i2c-{bus}")

    monkeypatch.setattr(smbus2, "SMBus", missing)
    outcome = slopecam("capture")
    assert outcome.status == 1
    assert outcome.stderr.count("slopecam: ") == 1
    assert all(word in outcome.stderr for word in ("/dev/i2c-1", "raspi-config", "--sim"))
    assert not Path("captures").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o photo.gif", "must end in"),
        ("-o nowhere/photo.png", "no folder nowhere"),
        ("-o - --json", "choose one"),
        ("--size 7x64", "8 to 2048"),
        ("--size big", "WIDTHxHEIGHT"),
        ("--ratio 0", "above 0"),
        ("--ratio nan", "above 0"),
        ("--seed -1", "whole number"),
        ("--patterns raster --pairs", "no complements"),
        ("--sim missing.jpg", "missing.jpg"),
        ("--config missing.toml", "missing.toml"),
    ],
)
def test_a_bad_request_is_refused_before_any_frame(slopecam, flags, message):
    outcome = slopecam(f"capture --sim {flags}")
    assert outcome.status == 2
    assert message in outcome.stderr
    assert not Path("captures").exists()


def test_ctrl_c_ends_with_the_picture_so_far(tmp_path):
    (tmp_path / "slow.toml").write_text("sim.real_time = true\nsensor.integration_ms = 10")
    line = "capture --sim --config slow.toml --ratio 1 -o photo.png --json"
    command = [sys.executable, "-m", "firmware_py", *line.split()]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as capture:
        while not (tmp_path / "captures/latest/latest.png").exists() and capture.poll() is None:
            time.sleep(0.05)
        capture.send_signal(signal.SIGINT)
        status = json.loads(capture.communicate()[0])
    assert (capture.returncode, status["state"]) == (130, "interrupted")
    assert status["result"]["used"] == status["patterns"] < 4096
    assert Image.open(tmp_path / "photo.png").size == (64, 64)


@pytest.mark.parametrize("command", ["capture", "reconstruct", "patterns", "export", "evaluate"])
def test_help_shows_examples(slopecam, command):
    assert f"examples:\n  slopecam {command}" in slopecam(f"{command} --help").stdout.decode()
