"""How long the manual's rig takes for a capture with the defaults, by size and light."""

import tempfile
from pathlib import Path

from tests.benchmarks.rigs import shoot

if __name__ == "__main__":
    for size in "32x32", "64x64", "120x120":
        with tempfile.TemporaryDirectory() as root:
            shots = [
                shoot(Path(root), size=size, sensor={"chip": "tsl2591"}, sim=light)
                for light in ({"subject_lux": lux, "flicker": 0.1} for lux in (500, 2500))
            ]
        room, lamp = (shot.bench.clock.now() for shot in shots)
        print(f"{size}: {room:.0f} s in a room, {lamp:.0f} s under a lamp", flush=True)
