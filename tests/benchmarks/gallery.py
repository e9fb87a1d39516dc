"""Redraw the manual's pictures with `slopecam capture --sim`.

`rig` draws expected.png and anytime.png, of the recommended rig. `paper` draws paper.png, of a
1920x1080 monitor. Name one of the two to redraw only its pictures.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from firmware_py.base.size import Size
from firmware_py.camera.config import load_config
from firmware_py.imaging.formats import read_picture, write_picture
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from firmware_py.store.records import Kind
from tests.score.captures import matched_psnr, slopecam

REPOSITORY = Path(__file__).parents[2]
IMAGES = REPOSITORY / "docs" / "images"
PAPER = (("64x64", 0.15, "tsl2571"), ("128x128", 0.1, "tsl2571"), ("302x217", 0.2, "tcs34725"))
LIGHTS = {"Room": 500, "Lamp": 2500}
TIMES = {"15 s": 15, "1 minute": 60, "5 minutes": 300}
FORMING = (16, 48, 128, 256, 512, 1024)
"""The numbers of patterns in the README's picture, which ends at about two minutes."""
GAP, TILE, LABEL = 4, 192, 24


def capture(root, size, ratio, chip, patterns):
    config = root / "config.toml"
    config.write_text(f'[panel]\ndriver = "drm"\n[sensor]\nchip = "{chip}"\n')
    flags = f"--size {size} --ratio {ratio} --patterns {patterns}"
    result = slopecam(f"capture --sim --config {config} --captures {root} {flags}")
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


def longest_capture(root, lux):
    config = root / f"{lux}.toml"
    text = (REPOSITORY / "examples/rig.toml").read_text()
    config.write_text(text.replace(f"subject_lux = {LIGHTS['Room']}", f"subject_lux = {lux}"))
    flags = f"--captures {root / str(lux)} --time {max(TIMES.values())}s"
    result = slopecam(f"capture --sim --config {config} {flags}")
    print(f"{lux} lux: {result['patterns']} patterns", *result["warnings"], flush=True)
    return CaptureFolder(Path(result["folder"]))


def patterns_within(folder, seconds):
    frames = JournalReader(folder.journal, folder.read_manifest().hardware.sensor).read().frames
    early = frames[(frames["kind"] <= Kind.COMPLEMENT) & (frames["top"] <= seconds)]
    return int(np.isin(folder.read_plan().rows, early["row"]).sum())


def picture_from(folder, patterns):
    """The file of the picture that the capture's first patterns give."""
    path = folder.path / f"first-{patterns}.png"
    slopecam(f"reconstruct {folder.path} --first {patterns} -o {path}")
    return path


def labelled(rows, title):
    """A sheet with a title. Each row maps a label to the image file below it."""
    step, font = TILE + GAP, ImageFont.load_default(15)
    page = Image.new(
        "RGB", (len(rows[0]) * step - GAP, LABEL + len(rows) * (LABEL + TILE)), "white"
    )
    pen = ImageDraw.Draw(page)
    pen.text((0, GAP), title, "black", font)
    for line, row in enumerate(rows):
        top = LABEL + line * (LABEL + TILE)
        page.paste(sheet([row.values()], TILE), (0, top + LABEL))
        for place, label in enumerate(row):
            pen.text((place * step, top + GAP), label, "black", font)
    return page


def rig(root):
    """A longer series begins with the shorter one, so one capture gives each light's pictures."""
    folders = {light: longest_capture(root, lux) for light, lux in LIGHTS.items()}
    room = folders["Room"]
    config = load_config(REPOSITORY / "examples/rig.toml")
    bench = SimulatedRig(None, room.read_plan().size, config.sim, config.sensor, config.panel)
    write_picture(root / "scene.png", bench.true_colours())
    rows = [
        {
            f"{light}, {LIGHTS[light]} lux, {time}": picture_from(
                folder, patterns_within(folder, seconds)
            )
            for time, seconds in TIMES.items()
        }
        | {"The scene": root / "scene.png"}
        for light, folder in folders.items()
    ]
    forming = [picture_from(room, patterns) for patterns in FORMING]
    return {
        "expected": labelled(rows, "SIMULATED: the recommended rig, facing a drawn landscape"),
        "anytime": sheet([forming], 128),
    }


def paper(root):
    """The scene, then permuted patterns, then variable ones."""
    rows = [[capture(root, *each, name) for each in PAPER] for name in ("permuted", "variable")]
    for folder in rows[0]:
        write_picture(folder.path / "scene.png", truth(folder), gains=None)
    scenes = [folder.path / "scene.png" for folder in rows[0]]
    finals = ([folder.path / "final.png" for folder in row] for row in rows)
    return {"paper": sheet([scenes, *finals], 217)}


def main(names):
    for draw in (rig, paper):
        if draw.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as root:
                for name, image in draw(Path(root)).items():
                    image.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
