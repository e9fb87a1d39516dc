"""How long the manual's rig takes for a capture with the defaults, by size and light."""

import tempfile
from pathlib import Path

from tests.benchmarks.rigs import shoot

MANUAL = {
    "sensor": {"chip": "tsl2591", "distance_mm": 25},
    "panel": {"driver": "st7735r", "pitch_mm": 0.219},
}

if __name__ == "__main__":
    for size in "32x32", "64x64":
        seconds = []
        for lux in 500, 2500:
            with tempfile.TemporaryDirectory() as root:
                light = {"subject_lux": lux, "flicker": 0.1}
                seconds.append(shoot(Path(root), size=size, sim=light, **MANUAL).bench.clock.now())
        print(f"{size}: {seconds[0]:.0f} s in a room, {seconds[1]:.0f} s under a lamp", flush=True)
