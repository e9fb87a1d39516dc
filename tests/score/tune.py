"""Fit the tuned numbers of the solvers and of a stream's fit, by a search for the best mean PSNR.

    python -m tests.score.tune PACKAGES [FIELD ...]

PACKAGES is the scoreboard's folder of photographs. A field is a name such as `fast.damping` of
recon/tuning.py, or `stream.prior` of preprocess/streamed/tuning.py. Without any, those for noise
and the PSF are fitted. Copy what it prints into the record.
"""

import argparse
import sys
import tempfile
from functools import partial, reduce
from itertools import cycle
from pathlib import Path

import numpy as np

from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.model.measurements import Measurements
from firmware_py.model.optics import Optics
from firmware_py.patterns.plan import make_plan
from firmware_py.preprocess.streamed import tuning as stream_tuning
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import solved
from firmware_py.recon.tuning import TINT, TUNING
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, psf_of
from tests.rigs import shoot
from tests.score.captures import matched_psnr
from tests.score.photos import FOR_TUNING

SIZE = Size(64, 64)
PHOTOS = (*FOR_TUNING, "skimage/data/chelsea.png", "skimage/data/rocket.jpg")
MANUAL = Hardware(SensorSettings("tsl2591", distance_mm=40), PanelSettings(pitch_mm=0.1275))
SMALL_SENSOR = Hardware(SensorSettings("tsl2571", distance_mm=40), MANUAL.panel)
IDEAL = Hardware(SensorSettings(), PanelSettings())
# The rig, its patterns and their number, and a value's noise as a share of the total light.
CASES = [
    (MANUAL, "variable", 430, 0.006),
    (MANUAL, "variable", 500, 0.002),
    (MANUAL, "variable", 1100, 0.0002),
    (SMALL_SENSOR, "variable", 600, 0.004),
    (IDEAL, "variable", 4096, 0.002),
    (IDEAL, "permuted", 1000, 0.002),
]
PHOTOS_PER_CASE = 3
# The chip and the [sim] settings of each stream: a room, a lamp, lopsided glass and edge loss.
STREAMS = [
    ("tsl2591", {"subject_lux": 500}),
    ("tsl2591", {"subject_lux": 2500}),
    ("tsl2571", {"subject_lux": 2500, "rise_ms": 22, "fall_ms": 3}),
    ("tsl2591", {"subject_lux": 2500, "edge_loss": 0.03}),
]
OF_FAST = ("fast.threshold", "fast.damping", "ratio_power", "psf_error")
OF_BEST = ("best.threshold", "best.damping", "dct_share", "blend")
# The factors by which each pass moves a field, and the gain in dB that a move must bring.
FACTORS, LEAST_GAIN = (1.4, 1.2), 0.003


def problems(packages):
    """Pairs of measurements and their scene, through the simulator's optics."""
    photos, random = cycle(PHOTOS), np.random.default_rng(0)
    for hardware, patterns, count, share in CASES:
        plan = make_plan(patterns, SIZE, count)
        optics = Optics(psf_of(hardware, SIZE), falloff_map(hardware, SIZE))
        for _ in range(PHOTOS_PER_CASE):
            photo = packages / next(photos)
            rig = SimulatedRig(photo, SIZE, SimSettings(), hardware.sensor, hardware.panel)
            exact = plan.values_of(rig.optics.cell_light[0])
            values = random.normal(exact, noise := share * exact[0], (1, count))
            yield Measurements(plan, values, noise, optics=optics), rig.truth()


def qualities(pairs, solver):
    pictures = ((solved(values, SolverOptions(solver)).image, scene) for values, scene in pairs)
    return np.array([matched_psnr(*each) for each in pictures]).reshape(len(CASES), -1).mean(axis=1)


def streams(packages, root):
    """Short captures with a time limit, whose quick pace leaves the most to the fit."""
    for (chip, sim), photo in zip(STREAMS, cycle(PHOTOS)):
        rig = {"sensor": {"chip": chip}, "sim": sim | {"flicker": 0.1}, "as_built": True}
        yield shoot(root, scene=packages / photo, size="32x32", ratio=0.6, seconds=25, **rig)


def scale(field, factor):
    """Multiply a field of the frozen record, and give its new value."""
    *path, name = field.split(".")
    others = {"stream": stream_tuning.TUNING, "tint": TINT}
    record = others.get(".".join(path)) or reduce(getattr, path, TUNING)
    object.__setattr__(record, name, value := getattr(record, name) * factor)
    return value


def fit(score, fields):
    """Move each field in turn, for as long as that gains. `score` gives each case's PSNR."""
    first = best = score()
    for factor in FACTORS:
        for field in fields:
            before = best
            for step in (1 / factor, factor):
                while True:
                    scale(field, step)
                    trial = score()
                    if trial.mean() < best.mean() + LEAST_GAIN:
                        break
                    best = trial
                value = scale(field, 1 / step)
                if best is not before:
                    break
            print(f"{field} = {value:.3g}: {best.mean():.3f} dB", flush=True)
    print(f"gains in each case: {(best - first).round(2)}", file=sys.stderr)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path)
    parser.add_argument("fields", nargs="*", default=OF_FAST + OF_BEST)
    args = parser.parse_args()
    of_stream = [field for field in args.fields if field.startswith("stream.")]
    of_best = [field for field in args.fields if field in OF_BEST or field.startswith("best")]
    of_fast = [field for field in args.fields if field not in of_stream + of_best]
    pairs = list(problems(args.packages)) if of_fast or of_best else []
    for solver, fields in (("fast", of_fast), ("best", of_best)):
        if fields:
            fit(partial(qualities, pairs, solver), fields)
    if of_stream:
        with tempfile.TemporaryDirectory() as root:
            shots = list(streams(args.packages, Path(root)))
            fit(lambda: np.array([shot.psnr() for shot in shots]), of_stream)


if __name__ == "__main__":
    main()
