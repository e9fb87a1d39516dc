"""How often `inspect` is right, on rigs, scenes and faults that are drawn at random.

    python -m tests.benchmarks.findings FOLDER FIRST_SEED COUNT

Each seed gives a healthy capture, and the same with one fault. They are kept in FOLDER for the next
run. The healthy ranges were chosen with seeds under 1100.
"""

import sys
from pathlib import Path

import numpy as np

from firmware_py.base.errors import SlopecamError
from firmware_py.diagnosis.inspection import inspect_source
from firmware_py.files.photos import read_photo
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.recon.options import SolverOptions
from tests.rigs import set_up
from tests.score.captures import matched_psnr

PHOTOS = Path(sys.prefix, "photos/skimage/data")
SCENES = (
    *("astronaut.png", "camera.png", "coffee.png", "motorcycle_left.png", "chelsea.png"),
    *("coins.png", "rocket.jpg", "grass.png", "brick.png", "hubble_deep_field.jpg", "moon.png"),
    "flat",
)
CHIPS = ("tsl2591",) * 5 + ("tsl2571", "tsl2571", "tcs34725", "ads1115")
PANELS = ("st7789", "st7789", "st7735r", "st7735r", "ili9341", "drm")
FAULTS = (
    *("motion", "flicker", "dim", "blur", "lag", "infrared"),
    *("nonlinear", "contrast", "drift", "clipped", "damage", "late"),
)
HARMFUL_DB = 2


def draw(seed, fault=None):
    """The arguments of `set_up`."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    name, side, seconds = random.choice(SCENES), random.choice([32, 48, 64]), between(20, 40)
    sensor, rise = {"chip": str(random.choice(CHIPS))}, between(10, 30)
    sim = {"seed": seed, "subject_lux": between(500, 5000), "flicker": between(0.01, 0.3)}
    sim |= {"rise_ms": rise, "fall_ms": rise * between(0.3, 1), "infrared": between(0.005, 0.05)}
    sim |= {"flicker_hz": int(random.choice([100, 120])), "contrast": between(100, 1000)}
    panel, waits = {"driver": str(random.choice(PANELS))}, random.random() < 0.1
    if sensor["chip"] != "tsl2591":
        seconds /= 2  # They give more patterns in that time.
    if sensor["chip"] == "ads1115":
        sensor["width_mm"] = 0.8
    if fault == "blur":
        sensor["width_mm"] = between(1.5, 3) * (1 + (panel["driver"] == "drm") * 6)
    sim |= {
        "motion": {"pan": between(0.04, 0.5) / seconds},
        "flicker": {"flicker": between(0.6, 1), "flicker_hz": between(7, 320)},
        "dim": {"subject_lux": between(0.5, 10)},
        "blur": {"sensor_width_mm": 0.3},
        "lag": {"rise_ms": (slow := between(120, 400)), "fall_ms": 0.7 * slow},
        "infrared": {"infrared": between(0.6, 0.95)},
        "nonlinear": {"pulse_duty": between(0.05, 0.25), "subject_lux": between(1500, 8000)},
        "contrast": {"contrast": between(1.1, 2)},
        "drift": {"wander": between(0.08, 0.25)},
        "clipped": {"step_at": seconds * between(0.3, 0.6), "step": between(3, 10)},
        "late": {"host_factor": between(40, 100)},
    }.get(fault, {})
    return {
        "scene": np.full((64, 64), 0.4, np.float32)
        if name == "flat"
        else read_photo(PHOTOS / name),
        "sim": sim,
        "sensor": sensor,
        "panel": panel,
        "seconds": seconds,
        "size": f"{side}x{side}",
        "ratio": 0.3,
        "stream": False if waits else "auto",
    }


def kept_capture(root, seed, fault=None):
    """Its folder and its scene. Raises SlopecamError if the capture refused to go on."""
    root = root / f"{seed}-{fault or 'healthy'}"
    if not (root / "truth.npy").exists():
        shot = set_up(root, as_built=True, **draw(seed, fault)).record()
        if fault == "damage":
            content = bytearray(shot.folder.journal.read_bytes())
            start = np.random.default_rng(seed).integers(len(content) // 4)
            content[start : start + 8192] = bytes(8192)
            shot.folder.journal.write_bytes(content)
        np.save(root / "truth.npy", shot.bench.truth())
    return max(root.glob("2*")), np.load(root / "truth.npy")


def inspected(root, seed, fault=None):
    """The codes of its findings, and its PSNR."""
    folder, truth = kept_capture(root, seed, fault)
    diagnosis = inspect_source(load_source(folder, TableOptions()), SolverOptions("fast"))
    grey = np.atleast_3d(diagnosis.picture).mean(axis=2)
    return [finding.code for finding in diagnosis.findings], matched_psnr(grey, truth)


def main(root, seeds):
    false, harmful = [], []
    for seed in seeds:
        fault = FAULTS[seed % len(FAULTS)]
        wrong, healthy = inspected(root, seed)
        false.append(bool(wrong))
        try:
            codes, psnr = inspected(root, seed, fault)
        except SlopecamError as error:
            print(f"{seed} healthy {wrong}, {fault} is refused: {error!s:.70}", flush=True)
            continue
        print(f"{seed} healthy {wrong}, {fault} costs {healthy - psnr:.1f} dB {codes}", flush=True)
        if healthy - psnr >= HARMFUL_DB:
            harmful.append((bool(codes), codes[:1] == [fault]))
    warned, right = np.reshape(harmful, (-1, 2)).sum(axis=0)
    print(f"{len(harmful)} faults cost {HARMFUL_DB} dB or more: {warned} warn, {right} rightly")
    print(f"{len(false)} healthy captures: {sum(false)} have a finding")


if __name__ == "__main__":
    first, count = map(int, sys.argv[2:])
    main(Path(sys.argv[1]), range(first, first + count))
