"""Fit `TintTuning` of firmware_py/recon/tuning.py, by a search for the best mean PSNR in RGB.

    python -m tests.score.tune_tint PACKAGES [FIELD ...]

PACKAGES is the scoreboard's folder of photographs. Copy what it prints into the record.
"""

import argparse
import tempfile
from dataclasses import asdict
from itertools import cycle
from pathlib import Path

import numpy as np

from firmware_py.imaging.corrections import Corrections
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.recon.tint import Tint
from firmware_py.recon.tuning import TINT
from tests.rigs import shoot, solve
from tests.score.captures import balanced_psnr
from tests.score.tune import fit

PHOTOS = (
    *("astronaut.png", "coffee.png", "motorcycle_left.png", "chelsea.png", "rocket.jpg"),
    *("ihc.png", "retina.jpg", "logo.png", "camera.png"),
)
MOSAICS = 3
# The light on the subject, and the seconds.
CASES = (500, 60), (2500, 60), (500, 60), (500, 25)


def mosaic(seed):
    """Patches of random colours, since the photographs have few that are pure."""
    random = np.random.default_rng(seed)
    down, across = random.integers(3, 6, 2)
    patches = random.uniform(0.15, 0.95, (down, across, 3)) ** 2.2
    inside = np.pad(np.ones((44, 44, 1), bool), [(3, 3), (3, 3), (0, 0)])
    light = patches.repeat(50, 0).repeat(50, 1)
    return np.where(np.tile(inside, (down, across, 1)), light, random.uniform(0.03, 0.4))


def problem(photo, lux, seconds, seed):
    """A capture's chroma, its grey picture and its scene, with an ST7789 at 40 mm."""
    with tempfile.TemporaryDirectory() as root:
        shot = shoot(
            Path(root),
            scene=photo,
            sim={"subject_lux": lux, "flicker": 0.1, "seed": seed},
            sensor={"chip": "tsl2591", "distance_mm": 40},
            panel={"pitch_mm": 0.1275},
            seconds=seconds,
            as_built=True,
            ratio=1,
            colour=True,
        )
        reader = CaptureReader(shot.folder)
        corrections = Corrections.of(reader.manifest, reader.main_view())
        whole = corrections.for_solver(shot.preprocessed().measurements)
    chroma = whole.only(~whole.plan.is_grey)
    return chroma, solve(whole.in_grey(), "best"), shot.bench.true_colours()


def coloured(chroma, grey):
    tint, picture = Tint(chroma), np.empty(chroma.plan.shape, np.float32)
    tint.fit(grey, chroma.noise)
    tint.paint(grey, picture)
    return picture


def qualities(problems):
    return np.array([balanced_psnr(coloured(*given), scene) for *given, scene in problems])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path)
    parser.add_argument("fields", nargs="*", default=list(asdict(TINT)))
    args = parser.parse_args()
    cases, folder = cycle(CASES), args.packages / "skimage" / "data"
    scenes = [folder / name for name in PHOTOS] + [mosaic(seed) for seed in range(MOSAICS)]
    problems = [problem(scene, *next(cases), seed) for seed, scene in enumerate(scenes)]
    fit(lambda: qualities(problems), [f"tint.{field}" for field in args.fields])


if __name__ == "__main__":
    main()
