"""What the simulated camera looks at, as linear light."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.photos import Picture, read_photo, srgb_to_linear
from firmware_py.sim.landscape import draw_landscape

Scene = Path | NDArray[np.floating[Any]] | None
"""A photograph or an NPY cube; linear light, where 1 is white; or the drawn landscape."""

_MOST_BANDS = 301


def scene_light(scene: Scene, size: Size) -> Picture:
    """The scene's linear light, upright on the glass: (height, width, bands), where grey has 1."""
    if scene is None:
        light = draw_landscape(min(max(2 * max(size), 256), 1024))
    elif isinstance(scene, Path) and scene.suffix.lower() == ".npy":
        light = _read_cube(scene)
    elif isinstance(scene, Path):
        light = srgb_to_linear(read_photo(scene) / np.float32(255))
    else:
        light = scene.astype(np.float32)
    return np.atleast_3d(light)


def _read_cube(path: Path) -> Picture:
    try:
        cube = np.asarray(np.load(path, mmap_mode="r"))
    except (OSError, ValueError, EOFError) as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or not an NPY file"
        raise InputError(f"cannot read the scene {path}: {reason}.") from None
    if cube.ndim != 3 or not cube.size or not 3 < cube.shape[2] <= _MOST_BANDS:
        raise InputError(
            f"the scene {path} has shape {cube.shape}, but must be (height, width, bands), with "
            f"4 to {_MOST_BANDS} bands at even steps from 400 to 1000 nm."
        )
    if cube.dtype.kind not in "biuf" or not 0 <= cube.min() <= cube.max() <= 1:
        raise InputError(f"the scene {path} must hold reflectances from 0 to 1.")
    return cube.astype(np.float32)
