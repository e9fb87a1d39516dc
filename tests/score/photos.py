"""The scoreboard's photographs, which come with Python packages and are not in this repository."""

from pathlib import Path

import numpy as np
from PIL import Image

# No constant is ever chosen with these in view.
REPORTED = (
    "sklearn/datasets/images/china.jpg",
    "sklearn/datasets/images/flower.jpg",
    "matplotlib/mpl-data/sample_data/grace_hopper.jpg",
    "pywt/data/ascent.npz",
)
FOR_TUNING = tuple(
    f"skimage/data/{name}.png" for name in ("astronaut", "camera", "coffee", "motorcycle_left")
)


def find_photos(packages, names, scratch):
    """Their paths, as files that `--sim` takes."""
    paths = [Path(packages, name).resolve() for name in names]
    for place, path in enumerate(paths):
        if path.suffix == ".npz":
            paths[place] = scratch / f"{path.stem}.png"
            Image.fromarray(np.load(path)["data"].astype(np.uint8)).save(paths[place])
    return paths
