"""Fits the `ErrorModel` that chooses a stream's pace, to simulated captures at paces set by hand.

    python -m tests.benchmarks.fit_pace CACHE [RIG...]

The captures are kept in the file CACHE, and all that it holds are fitted. Each rig has an offset of
its own, since only the differences between its paces matter. Few captures leave the present values
nearly as they are.
"""

import pickle
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from unittest.mock import patch

import numpy as np

from firmware_py.acquire.streaming import pace, setup
from tests.rigs import shoot
from tests.score.photos import FOR_TUNING

PHOTOS = Path(sys.prefix, "photos")
MONITOR = {"driver": "drm", "width": 128, "height": 128}
# Noise matters as much in most of a small picture's patterns as in a tenth of those of 128x128.
EXACT = {"size": "32x32", "ratio": 0.7, "panel": MONITOR}
QUICK = {"size": "48x48", "ratio": 1, "seconds": 25}
# Each rig, and its paces: the frame period and the integration in milliseconds.
RIGS = {
    "exact": (EXACT, [(33, 11), (50, 19), (67, 8), (67, 11), (67, 30), (100, 19), (133, 60)]),
    "permuted": (EXACT | {"patterns": "permuted"}, [(50, 11), (67, 8), (67, 30), (117, 30)]),
    "monitor": (QUICK | {"panel": MONITOR}, [(17, 11), (33, 11), (33, 19), (50, 30)]),
    "spi": (QUICK, [(35, 30), (50, 30), (70, 60), (100, 30)]),
    "dim": (QUICK | {"sim": {"lux": 2, "flicker": 0.1}}, [(45, 41), (70, 60), (120, 101)]),
    "slow glass": (
        QUICK | {"panel": MONITOR, "sim": {"rise_ms": 120, "fall_ms": 90}},
        [(33, 19), (50, 30), (83, 30), (133, 60)],
    ),
}
# In dB: what a capture's PSNR varies by, over what a value's logarithm is expected to change by.
PULL = 0.25 / 0.7


def capture(options, period_ms, integration_ms, photo):
    """What the stream knew when it set its pace, that pace, and the PSNR that came of it."""
    panel = options.get("panel", {}) | {"frame_ms": period_ms}
    options = options | {"panel": panel, "sensor": {"integration_ms": integration_ms}}
    with (
        tempfile.TemporaryDirectory() as root,
        patch.object(setup, "choose_pace", wraps=pace.choose_pace) as choose,
    ):
        psnr = shoot(Path(root), scene=photo, **options).psnr()
    work, rig, (period,), steps, _ = choose.call_args.args
    return work, rig, period, steps, psnr


def residuals(model, captures):
    """For each rig, the PSNR of its captures less the prediction, about their mean."""
    by_rig = {}
    for (name, *_), (work, rig, period, steps, psnr) in captures.items():
        (error,) = pace.ErrorForecast(model, work, rig).streamed(period, steps)
        by_rig.setdefault(name, []).append(psnr + 10 * np.log10(error))
    return {name: np.array(each) - np.mean(each) for name, each in by_rig.items()}


def fit(captures):
    """By Gauss-Newton steps in the values' logarithms."""
    start = np.log(list(asdict(pace.FITTED).values()))

    def misfits(logs):
        each = residuals(pace.ErrorModel(*np.exp(logs)), captures).values()
        return np.concatenate([*each, PULL * (logs - start)])

    logs = start
    for _ in range(12):
        now = misfits(logs)
        slopes = [(misfits(logs + step) - now) / 0.01 for step in 0.01 * np.eye(len(logs))]
        logs = logs - np.linalg.lstsq(np.transpose(slopes), now)[0] / 2
    return pace.ErrorModel(*(float(f"{value:.2g}") for value in np.exp(logs)))


def main(cache, names):
    captures = pickle.loads(cache.read_bytes()) if cache.exists() else {}
    for name in names:
        options, paces = RIGS[name]
        photo = PHOTOS / FOR_TUNING[list(RIGS).index(name) % len(FOR_TUNING)]
        for each in paces:
            if (key := (name, *each)) not in captures:
                captures[key] = capture(options, *each, photo)
                cache.write_bytes(pickle.dumps(captures))
                print(key, f"{captures[key][-1]:.2f} dB", flush=True)
    for model in (pace.FITTED, fit(captures)):
        print(model)
        for name, each in residuals(model, captures).items():
            print(f"  {name:12}", each.round(2))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or RIGS)
