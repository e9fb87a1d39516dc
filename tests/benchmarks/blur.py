"""What `reconstruct --blur` gains over ignoring the blur, at 128x128 and a ratio of 0.25.

Give photographs. The readings come from a grid five times finer, where the sensor is a plain box.
"""

import contextlib
import io
import tempfile

import numpy as np

from firmware_py.cli.main import main as slopecam
from firmware_py.evaluation.quality import psnr
from firmware_py.files.photos import read_photo
from tests.benchmarks.scenes import given_scenes
from tests.recon.scenes import landscape, through_sensor, write_table

SIDE = 128
# The sensor's width in cells, the factor by which it is misstated, and the noise in each cell.
CASES = [(width, 1, 0) for width in (0.8, 1.2, 2.4, 4)]
CASES += [(width, factor, 0) for width in (1.2, 2.4, 4) for factor in (0.75, 1.25)]
CASES += [(width, factor, 12) for width in (0.8, 2.4, 4) for factor in (1, 1.25)]


def gain(photo, width, factor, noise):
    truth, seen = (through_sensor(photo, SIDE, each) for each in (0, width))
    flags, _ = write_table(seen, "variable", 0.25, noise)
    scores = []
    for blur in (0, width * factor):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert slopecam(f"reconstruct {flags} --blur {blur} -o out.npy".split()) == 0
        scores.append(psnr(np.load("out.npy"), truth))
    return scores[1] - scores[0]


def main():
    photos = [
        np.atleast_3d(read_photo(path)).mean(axis=2) if path else landscape(256, 256)
        for path in given_scenes()
    ]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for width, factor, noise in CASES:
            gains = [gain(photo, width, factor, noise) for photo in photos]
            print(
                f"{width} cells, told {width * factor:.1f}, noise {noise}: "
                f"{np.mean(gains):+.2f} dB, worst {min(gains):+.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
