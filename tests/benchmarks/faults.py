"""Redraw the manual's sheet of faults: 32x32 simulated captures of the drawn scene."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.imaging.formats import for_viewing
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.recon.options import SolverOptions
from tests.rigs import matched_psnr, shoot

SHEET = Path(__file__).parents[2] / "docs" / "images" / "faults.png"
COLUMNS, TILE, LABEL, GAP = 5, 96, 18, 4

# Each is far stronger than is usual, so that it shows at this size.
# `late` is missing: a slow host is simulated from real processor time, which does not repeat.
CAPTURES = {
    "healthy": {},
    "motion": {"sim": {"pan": 0.004}},
    "flicker": {"sim": {"flicker": 0.9, "flicker_hz": 37}},
    "drift": {"sim": {"wander": 0.25, "shadow_at": 9, "shadow_seconds": 8}},
    "dim": {"sim": {"lux": 0.01}},
    "clipped": {"sim": {"step_at": 12, "step": 10}},
    "nonlinear": {"sim": {"pulse_duty": 0.2}, "sensor": {"chip": "tsl2571", "gain": 120}},
    "contrast": {"sim": {"contrast": 1.3, "lux": 2}},
    "infrared": {"sim": {"infrared": 0.97, "lux": 0.5}},
    "lag": {"sim": {"rise_ms": 300, "fall_ms": 200}, "stream": False, "seconds": 90},
    "blur: too wide": {"sim": {"sensor_width_mm": 0.3}, "sensor": {"width_mm": 2.5}},
    "blur: too narrow": {"sim": {"sensor_width_mm": 3.0}, "sensor": {"width_mm": 0.3}},
    "damage": {},
    "order": {},
}


def picture(name, root):
    options = {"sensor": {}, "seconds": 50} | CAPTURES[name]
    options["sensor"] = {"chip": "tsl2591"} | options["sensor"]
    shot = shoot(root, size="32x32", ratio=0.4, as_built=True, **options)
    if name == "damage":
        content = shot.folder.journal.read_bytes()
        shot.folder.journal.write_bytes(content[: len(content) // 4])
    source = load_source(shot.folder.path, TableOptions())
    if name == "order":
        values = (measurements := source.preprocessed.measurements).values.copy()
        values[:, 1:] = np.roll(values[:, 1:], 1, axis=1)
        source = source.with_measurements(replace(measurements, values=values))
    diagnosis = inspect_source(source, SolverOptions("fast"))
    psnr = matched_psnr(diagnosis.picture, shot.bench.truth())
    print(f"{name:18} {psnr:.1f} dB", *(each.code for each in diagnosis.findings), flush=True)
    return diagnosis.picture


def sheet(pictures):
    width, height = TILE + GAP, TILE + LABEL + GAP
    image = Image.new("L", (COLUMNS * width - GAP, -(-len(pictures) // COLUMNS) * height), 255)
    for place, (name, each) in enumerate(pictures.items()):
        x, y = place % COLUMNS * width, place // COLUMNS * height
        tile = Image.fromarray(for_viewing(each)).resize((TILE, TILE), Image.Resampling.NEAREST)
        image.paste(tile, (x, y))
        ImageDraw.Draw(image).text((x + 2, y + TILE + 1), name, 0, ImageFont.load_default(12))
    return image


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        sheet({name: picture(name, Path(root)) for name in CAPTURES}).save(SHEET, optimize=True)
