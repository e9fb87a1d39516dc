"""The usual open method: zigzag patterns, pairs, waiting, the linear inverse and a flat field.

Its whole set takes most of an hour on the rig, and a minute to simulate. So a short capture gives
its pace and its noise, and its pictures follow from those. That spares it the lamp's drift.
"""

import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

from firmware_py.imaging.loop import preprocess
from firmware_py.patterns.plan import make_plan
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from firmware_py.store.optics import falloff_map
from tests.score.captures import matched_psnr, simulated_rig, take

FLAGS = "--patterns zigzag --pairs --no-stream --solver linear --ratio 0.015"
STEPS = 25


def usual_curve(settings, photo):
    """Its seconds and its PSNR, as its patterns grow to the whole set."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        status = take(settings, photo, 0, FLAGS)
        rig, channels = simulated_rig(photo)
        reader = CaptureReader(stored := CaptureFolder(Path(status["folder"])))
        measured = preprocess(reader.readings()).measurements
        frames = JournalReader(stored.journal, reader.manifest.hardware.sensor).read().frames
    # Two frames to a pattern, with no time for metering, references or retakes.
    seconds = 2 * np.median(np.diff(frames["top"]))
    size, total = measured.plan.size, measured.values[:, 0].sum()
    truth, seen = np.dstack([rig.truth(k) for k in channels]), rig.optics.cell_light[channels]
    # Of a coefficient of unit length, in the scene's unit.
    noise = measured.noise * seen.sum() / total / np.sqrt(size.cells)
    noisy = np.float32(seen + noise * np.random.default_rng(0).standard_normal(seen.shape))
    falloff = falloff_map(reader.manifest.hardware, size)[..., None]
    curve = []
    for count in np.geomspace(16, size.cells, STEPS).round().astype(int).tolist():
        operator, picture = make_plan("zigzag", size, count).operator(), np.empty_like(noisy)
        for plane, out in zip(noisy, picture, strict=True):
            operator.forward(np.ascontiguousarray(plane), values := np.empty(count, np.float32))
            operator.adjoint(values, inverse := np.empty(size.cells, np.float32))
            out[:] = inverse
        psnr = matched_psnr(picture.T.reshape(truth.shape) / falloff, truth)
        curve.append((count * seconds, psnr))
    return curve
