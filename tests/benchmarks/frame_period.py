"""How steady a stream's frame period is on the real clock, while a solver keeps other cores busy.

The simulated parts run in the capture's own thread, so their arithmetic counts against it.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from firmware_py.store.folder import CaptureFolder
from firmware_py.store.journal import JournalReader
from firmware_py.store.records import Kind
from tests.benchmarks.frame_loop import SOLVER
from tests.daemons import SLOPECAM

PANELS = {"DRM": 'driver = "drm"', "SPI with TE": "te_pin = 24", "SPI": ""}


def intervals(root, panel):
    """The seconds from each pattern of a capture to the next, and the capture's warnings."""
    config = root / "config.toml"
    config.write_text(f"sim.real_time = true\n[panel]\n{panel}\n")
    command = [*SLOPECAM, "capture", "--sim", "--time", "30s", "--json", "--config", config]
    run = subprocess.run([*command, "--captures", root], stdout=subprocess.PIPE, check=True)
    result = json.loads(run.stdout)
    folder = CaptureFolder(Path(result["folder"]))
    frames = JournalReader(folder.journal, folder.read_manifest().hardware.sensor).read().frames
    is_pattern = (frames["row"] != 0) & (frames["kind"] != Kind.METERING)
    # The first pattern after a probe is held longer on purpose.
    is_usual = is_pattern[:-2] & is_pattern[1:-1]
    return np.diff(frames["top"])[1:][is_usual], result["warnings"]


def main():
    with (
        tempfile.TemporaryDirectory() as root,
        subprocess.Popen([sys.executable, "-c", SOLVER], stdout=subprocess.PIPE) as solver,
    ):
        try:
            assert solver.stdout.readline()
            for name, panel in PANELS.items():
                seconds, warnings = intervals(Path(root), panel)
                period = 1000 * np.median(seconds)
                off = abs(1000 * seconds - period)
                print(
                    f"{name:12} {period:.1f} ms; off by {np.quantile(off, 0.5):.2f} ms at the "
                    f"median, {np.quantile(off, 0.99):.1f} at 99 %, {off.max():.1f} at most; "
                    f"{np.mean(off > 2):.1%} of {len(off)} frames by over 2 ms",
                    *warnings,
                    flush=True,
                )
        finally:
            solver.kill()


if __name__ == "__main__":
    main()
