"""A whole `best` reconstruction on two cores, beside one call of BM3D on the same image."""

from functools import partial

import numpy as np
from bm3d import bm3d

from tests.benchmarks.problems import RATIO, photograph, reconstruct
from tests.benchmarks.timing import side_by_side
from tests.recon.scenes import readings_of

NOISE = 25


def main():
    scene = photograph()
    noisy = scene + np.random.default_rng(0).normal(0, NOISE, scene.shape)
    ratios = (0.01, RATIO, 0.25)
    solves = (partial(reconstruct, readings_of(scene, ratio=r), "best", threads=2) for r in ratios)
    theirs, *ours = side_by_side(partial(bm3d, noisy / 255, NOISE / 255), *solves, rounds=3)
    for ratio, seconds in zip(ratios, ours, strict=True):
        print(
            f"at {ratio:4}, best takes {seconds:.2f} s: {seconds / theirs:.2f} of one bm3d call (1)"
        )


if __name__ == "__main__":
    main()
