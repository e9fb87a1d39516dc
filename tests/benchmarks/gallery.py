"""Redraw the manual's pictures with `slopecam capture --sim`.

`anytime` is of the recommended rig, and `paper` of a 1920x1080 monitor.
Name `anytime` or `paper` to redraw only that one.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.imaging.formats import read_picture, write_picture
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.folder import CaptureFolder
from firmware_py.worker.process import checkpoints
from tests.rigs import matched_psnr

IMAGES = Path(__file__).parents[2] / "docs" / "images"
PAPER = (("64x64", 0.15, "tsl2571"), ("128x128", 0.1, "tsl2571"), ("302x217", 0.2, "tcs34725"))
PREVIEWS = (0, 2, 5, 10, 18)
GAP = 4


def capture(root, size, ratio, chip, patterns, driver="drm"):
    config = root / "config.toml"
    config.write_text(f'[panel]\ndriver = "{driver}"\n[sensor]\nchip = "{chip}"\n')
    command = [Path(sys.executable).with_name("slopecam"), "capture", "--sim", "--json"]
    command += ["--config", config, "--captures", root]
    command += ["--size", size, "--ratio", str(ratio), "--patterns", patterns]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    folder = CaptureFolder(Path(result["folder"]))
    psnr = matched_psnr(read_picture(folder.path / "final.tif"), truth(folder))
    print(
        f"{size:8} {ratio:.2f} {patterns:9} {psnr:.2f} dB, {result['patterns']} patterns, "
        f"{result['frames']} frames",
        *result["warnings"],
        flush=True,
    )
    return folder


def truth(folder):
    reader = CaptureReader(folder)
    hardware, size = reader.manifest.hardware, reader.plan.size
    bench = SimulatedRig(None, size, SimSettings(), hardware.sensor, hardware.panel)
    return np.dstack([bench.truth(column) for column in reader.views[0].columns]).squeeze()


def sheet(rows, height):
    """The image files of each row side by side, all of one height."""

    def tile(path):
        with Image.open(path) as image:
            size = Size(round(image.width * height / image.height), height)
            pixels = np.asarray(image.convert("RGB").resize(size, Image.Resampling.BICUBIC))
        return np.pad(pixels, ((0, GAP), (0, GAP), (0, 0)), constant_values=255)

    pixels = np.vstack([np.hstack([tile(path) for path in row]) for row in rows])
    return Image.fromarray(pixels[:-GAP, :-GAP])


def anytime(root):
    folder = capture(root, "120x120", 0.2, "tsl2591", "variable", "st7789")
    pictures = sorted(folder.progress.glob("*.png"))
    counts = checkpoints(folder.read_manifest().planned)
    print("  previews after", *(counts[place] for place in PREVIEWS), "patterns")
    chosen = [pictures[place] for place in PREVIEWS]
    return sheet([[*chosen, folder.path / "final.png"]], 120).convert("L")


def paper(root):
    """The scene, then permuted patterns, then variable ones."""
    rows = [[capture(root, *each, name) for each in PAPER] for name in ("permuted", "variable")]
    for folder in rows[0]:
        write_picture(folder.path / "scene.png", truth(folder), gains=None)
    scenes = [folder.path / "scene.png" for folder in rows[0]]
    return sheet([scenes, *([folder.path / "final.png" for folder in row] for row in rows)], 217)


def main(names):
    for draw in (anytime, paper):
        if draw.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as root:
                draw(Path(root)).save(IMAGES / f"{draw.__name__}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
