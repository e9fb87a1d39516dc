"""Taking and scoring one capture of the scoreboard, by the commands that a user types."""

import io
import json
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from firmware_py.base.size import Size
from firmware_py.camera.config import load_config
from firmware_py.cli.main import main
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.sensors.models import MODELS
from tests.score.rows import as_toml


def matched_psnr(picture, truth):
    """Against the scene's brightest cell, once counts are scaled to the scene's units."""
    error = picture * (truth.sum() / picture.sum()) - truth
    return float(10 * np.log10(truth.max() ** 2 / np.mean(error**2)))


def balanced_psnr(picture, truth):
    """The same in colour, with the white balance that gives the scene's mean colour."""
    return matched_psnr(picture * (truth.mean(axis=(0, 1)) / picture.mean(axis=(0, 1))), truth)


def slopecam(line):
    """The JSON that a command prints."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        main([*line.split(), "--json"])
    if not printed.getvalue():
        raise RuntimeError(f"slopecam {line}: {said.getvalue()}")
    return json.loads(printed.getvalue())


def simulated_rig(photo):
    """That of rig.toml, and the channels that make its picture."""
    config = load_config(Path("rig.toml"))
    chip, size = CHIPS[config.sensor.chip], Size.parse(config.capture.size)
    rig = SimulatedRig(photo, size, config.sim, config.sensor, config.panel)
    return rig, [chip.channels.index(name) for name in chip.pictured]


def score(photo):
    """That of out.npy. A capture that gave no picture is scored as an even grey one."""
    rig, channels = simulated_rig(photo)
    truth = np.dstack([rig.truth(channel) for channel in channels]).squeeze()
    picture = np.load("out.npy") if Path("out.npy").exists() else np.ones_like(truth)
    return matched_psnr(picture if picture.sum() > 0 else np.ones_like(truth), truth)


def colour_scores(photo):
    """Those of out.npy in RGB, with no white balance, and in the luminance that the sensor sees."""
    rig, (channel,) = simulated_rig(photo)
    truth, response = rig.true_colours(), MODELS[load_config(Path("rig.toml")).sensor.chip].response
    picture = np.load("out.npy") if Path("out.npy").exists() else np.ones_like(truth)
    luminance = matched_psnr(picture @ response[channel, :3], rig.truth(channel))
    return {"psnr": matched_psnr(picture, truth), "luminance": luminance}


def take(settings, photo, seed, flags):
    Path("scene").symlink_to(photo)
    Path("rig.toml").write_text(as_toml(settings | {"sim.seed": seed}))
    return slopecam(f"capture --sim scene --config rig.toml --captures . -o out.npy {flags}")


def score_minute(settings, photo, seed):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        status = take(settings, photo, seed, "--time 60s")
        scores = colour_scores(photo) if settings.get("capture.colour") else {"psnr": score(photo)}
        return scores | {
            "patterns": status["patterns"],
            "seconds": status["rig_seconds"],
            "warnings": status["warnings"] + [status["error"]] * bool(status["error"]),
        }
