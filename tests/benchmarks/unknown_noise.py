"""What it costs not to tell `slopecam reconstruct` the noise of a table.

Give it photographs, or it draws a scene. Each is tried as whole grey levels and, with a gamma of
1.1, as fractions, whose exactness cannot be proved.

The loss is against being given the true `--noise`, by `fast`, over `variable` and `permuted`
patterns. Noise is in the grey levels that a complete set would leave in a cell.
"""

import argparse
import contextlib
import io
import tempfile
import time
from itertools import product

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.cli.main import main as slopecam
from firmware_py.evaluation.quality import psnr
from tests.recon.scenes import landscape, write_table

# In the grey levels that a complete set would leave in each cell.
NOISES = {"exact": 0, "exact fractions": 0, "noise 2": 2, "noise 6": 6, "noise 20": 20}


def reconstruct(line, scene):
    """The PSNR up to 100 dB, and the processor's seconds without Python's start."""
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert slopecam(line.split()) == 0
    return min(psnr(np.load("picture.npy"), scene), 100), time.process_time() - began


def compare(scene, patterns, ratio, kind, solver):
    """The loss in dB, the ratio of times, and the PSNR untold."""
    scene = 255 * (scene / 255) ** 1.1 if "fractions" in kind else scene
    flags, sigma = write_table(scene, patterns, ratio, NOISES[kind])
    line = f"reconstruct {flags} --solver {solver} -o picture.npy"
    told, untold = reconstruct(f"{line} --noise {sigma}", scene), reconstruct(line, scene)
    return told[0] - untold[0], untold[1] / told[1], untold[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="*")
    parser.add_argument("--size", type=Size.parse, default=Size(128, 128))
    parser.add_argument("--ratio", type=float, nargs="+", default=[0.1, 0.3, 1])
    parser.add_argument("--solver", nargs="+", default=["fast"])
    args = parser.parse_args()
    images = [Image.open(name).resize(args.size, Image.Resampling.BOX) for name in args.images]
    scenes = [np.asarray(each, float) for each in images or [landscape(*args.size).round()]]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for solver, kind, ratio in product(args.solver, NOISES, args.ratio):
            cases = product(scenes, ("variable", "permuted"))
            losses, times, psnrs = np.transpose([compare(*c, ratio, kind, solver) for c in cases])
            limit = 0.4 if NOISES[kind] else 0.2
            print(
                f"{solver:11} {kind:15} {ratio:4}: loses {losses.mean():5.2f} dB, at worst "
                f"{losses.max():5.2f}; {(losses <= limit).sum()} of {len(losses)} within {limit}; "
                f"{np.median(times):.1f} times as long; least PSNR {psnrs.min():.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
