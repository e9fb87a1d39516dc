"""Simulated captures of photographs, scored against what the sensor could see."""

import tempfile
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from tests.rigs import shoot


class Outcome(NamedTuple):
    psnrs: list[float]
    frames: float
    seconds: float
    warnings: set[str]

    @property
    def psnr(self):
        return fmean(self.psnrs)


def capture_each(scenes, solver="fast", **options):
    with tempfile.TemporaryDirectory() as root:
        shots = [shoot(Path(root), scene=scene, **options) for scene in scenes]
        warnings = [s.folder.read_manifest().warnings + s.calibration().warnings for s in shots]
        return Outcome(
            [shot.psnr(solver) for shot in shots],
            fmean(shot.frames() for shot in shots),
            fmean(shot.bench.clock.now() for shot in shots),
            {warning[:40] for each in warnings for warning in each},
        )
