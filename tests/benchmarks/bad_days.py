"""What each fault costs a 64x64 capture at 0.25. Give it photographs, or it draws a scene."""

import sys
from pathlib import Path

from tests.benchmarks.scenes import capture_each
from tests.rigs import FAULTS

SLOW_PANEL = {"rise_ms": 35, "fall_ms": 25}


def compare(name, plain, outcome):
    changes = [after - before for before, after in zip(plain.psnrs, outcome.psnrs, strict=True)]
    print(
        f"{name:32} mean {outcome.psnr - plain.psnr:+5.2f} dB, worst {min(changes):+5.2f}, "
        f"{outcome.frames:5.0f} frames, {outcome.seconds:4.0f} s",
        *outcome.warnings,
    )


def main(scenes):
    def capture(**options):
        return capture_each(scenes, ratio=0.25, **options)

    plain = capture()
    compare(f"no fault, {plain.psnr:.2f} dB", plain, plain)
    for name, sim in FAULTS.items():
        compare(name, plain, capture(sim=sim))
    for lux in (10, 100, 1000, 10_000):
        steady = capture(sim={"lux": lux, "flicker": 0})
        compare(f"{lux} lux, steady", plain, steady)
        for hertz in (100, 120):
            flickering = capture(sim={"lux": lux, "flicker": 0.3, "flicker_hz": hertz})
            compare(f"  30 % at {hertz} Hz", steady, flickering)
    for patterns in ("variable", "permuted"):
        waiting = capture(sim=SLOW_PANEL, patterns=patterns)
        compare(
            f"early, {patterns}", waiting, capture(sim=SLOW_PANEL, patterns=patterns, early=True)
        )
        hasty = capture(sim=SLOW_PANEL, patterns=patterns, panel={"settle_ms": 40})
        compare("  the same wait, uncorrected", waiting, hasty)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or [None])
