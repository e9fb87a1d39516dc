"""The search for the rig to recommend: the picture of a minute by panel, sensor, distance and size.

Each photograph's middle square fills the picture's width, so a wider field of view earns nothing.
Every picture is enlarged to one fine grid, and scored there against the sharp square.
"""

import argparse
import itertools
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from firmware_py.base.size import Size
from firmware_py.hardware.geometry import Geometry
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import Optics
from firmware_py.patterns.plan import make_plan
from firmware_py.sim.geometry import with_dimensions
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.scene import scene_light
from firmware_py.sim.sensors.models import MODELS
from firmware_py.sim.settings import SimSettings
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, psf_of
from tests.rigs import shoot, solve
from tests.score.captures import matched_psnr
from tests.score.photos import FOR_TUNING, REPORTED, find_photos

PACKAGES = Path(__file__).parents[2] / ".venv" / "photos"
GRID, SCENE = 128, 384
LIGHTS = {"room": 500, "lamp": 2500}
SIZES = {
    "st7789": ("48x48", "60x60", "64x64", "60x80", "80x80"),
    "st7735r": ("42x42", "64x64", "64x80"),
}
DISTANCES = 15, 20, 25, 30, 40, 60
SAMPLE_SECONDS, MOST_COUNTS = 0.1, 20_000
# What the glass's lag and the lamp leave in a value, as a share of the open panel's count.
NOISE_FLOOR = 0.0005


class Rig(NamedTuple):
    driver: str
    chip: str
    distance: float
    size: Size

    @classmethod
    def parse(cls, text):
        driver, chip, distance, size = text.split(",")
        return cls(driver, chip, float(distance), Size.parse(size))

    def __str__(self):
        return f"{self.driver},{self.chip},{self.distance:g},{self.size}"

    @property
    def parts(self):
        sensor = SensorSettings(chip=self.chip, distance_mm=self.distance)
        return with_dimensions(sensor, PanelSettings(driver=self.driver), SimSettings())


def resized(plane, side, resampling, box=None):
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.asarray(image.resize((side, side), resampling, box))


def middle_square(plane, side, resampling):
    (height, width), least = plane.shape, min(plane.shape)
    left, top = (width - least) / 2, (height - least) / 2
    return resized(plane, side, resampling, (left, top, left + least, top + least))


def grey_square(photo):
    return middle_square(scene_light(photo, None).mean(axis=2), SCENE, Image.Resampling.BOX)


def scene_for(rig, square):
    """A tall picture sees more of the same above and below the square."""
    more = round(SCENE * (rig.size.height / rig.size.width - 1) / 2)
    return np.pad(square, ((more, more), (0, 0)), "reflect")


def fine_psnr(picture, square):
    grey = np.atleast_3d(picture).mean(axis=2)
    truth = resized(square, GRID, Image.Resampling.BOX)
    return matched_psnr(middle_square(grey, GRID, Image.Resampling.LANCZOS), truth)


def estimated(rig, square, lux, seed, patterns):
    """The picture from the simulator's optics and the noise of its counts, without a capture."""
    sim, hardware = SimSettings(subject_lux=lux), Hardware(*rig.parts)
    bench = SimulatedRig(scene_for(rig, square), rig.size, sim, *rig.parts)
    counts = bench.optics.cell_light[0] / rig.size.cells * lux
    counts *= MODELS[rig.chip].counts_per_lux_second * SAMPLE_SECONDS
    gain = max(each for each in CHIPS[rig.chip].gains if each * counts.sum() < MOST_COUNTS)
    counts *= gain
    optics = Optics(psf_of(hardware, rig.size), falloff_map(hardware, rig.size))
    plan = make_plan("variable", rig.size, patterns, blur=optics.psf.width)
    values = np.empty(len(plan.rows), np.float32)
    operator = plan.operator()
    operator.forward((operator.gain * counts).astype(np.float32), values)
    # A sample has half the light and is rounded, and a value is twice a sample less the total.
    variance = sim.shot_noise**2 * gain * counts.sum() / 2 + 1 / 12
    noise = math.hypot(2 * math.sqrt(variance), NOISE_FLOOR * counts.sum())
    noisy = values + np.random.default_rng(seed).normal(0, noise, len(values))
    return solve(Measurements(plan, noisy[None], noise, optics=optics))


def captured(rig, square, lux, seed, seconds, glass):
    with tempfile.TemporaryDirectory() as folder:
        return shoot(
            Path(folder),
            scene=scene_for(rig, square),
            sim={"subject_lux": lux, "flicker": 0.1, "seed": seed} | glass,
            sensor={"chip": rig.chip, "distance_mm": rig.distance},
            panel={"driver": rig.driver},
            as_built=True,
            seconds=seconds,
            size=str(rig.size),
            ratio=1,
        ).picture("best")


def row(rig, take, squares):
    geometry = Geometry.of(rig.size, *rig.parts)
    scores = [
        np.mean([fine_psnr(take(rig, each, lux, n), each) for n, each in enumerate(squares)])
        for lux in LIGHTS.values()
    ]
    shares = geometry.falloff()
    cells = [rig, f"{geometry.field_of_view[0]:.0f}°", f"{shares.min() / shares.max():.2f}"]
    return "| " + " | ".join([*map(str, cells), *(f"{each:.2f}" for each in scores)]) + " |"


def all_rigs():
    for driver, sizes in SIZES.items():
        for distance, size in itertools.product(DISTANCES, sizes):
            yield Rig(driver, "tsl2591", distance, Size.parse(size))
        for chip, distance in itertools.product(("tsl2571", "tcs34725"), DISTANCES[::2]):
            yield Rig(driver, chip, distance, Size.parse(sizes[1]))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.score.rigs", description=__doc__)
    add = parser.add_argument
    add("rigs", nargs="*", type=Rig.parse, help="only these, as st7789,tsl2591,40,64x64")
    add("--capture", action="store_true", help="simulate whole captures, and solve with `best`")
    add("--seconds", type=float, default=60, help="of a capture")
    add("--tn", action="store_true", help="a capture has TN glass, of 22 and 3 ms")
    add("--patterns", type=int, default=540, help="of an estimate")
    add("--reported", action="store_true", help="take the photographs that nothing is tuned on")
    args = parser.parse_args()

    def take(*shot):
        if not args.capture:
            return estimated(*shot, args.patterns)
        return captured(*shot, args.seconds, {"rise_ms": 22, "fall_ms": 3} if args.tn else {})

    with tempfile.TemporaryDirectory() as scratch:
        photos = find_photos(PACKAGES, REPORTED if args.reported else FOR_TUNING, Path(scratch))
        squares = [grey_square(photo) for photo in photos]
    print("| Rig | Field of view | A corner's light | Room, dB | Lamp, dB |\n|---|---|---|---|---|")
    for rig in args.rigs or all_rigs():
        print(row(rig, take, squares), flush=True)


if __name__ == "__main__":
    main()
