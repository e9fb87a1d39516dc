"""What `--early` costs on a slow panel. Give it photographs, or it draws a scene."""

from itertools import product

from tests.benchmarks.scenes import capture_each, compare, given_scenes

SLOW_CRYSTAL = {"rise_ms": 35, "fall_ms": 25}


def main(scenes):
    for driver, patterns in product(("st7789", "drm"), ("variable", "permuted")):
        options = {"sim": SLOW_CRYSTAL, "patterns": patterns}
        waiting = capture_each(scenes, panel={"driver": driver}, **options)
        compare(f"{driver}, {patterns}", waiting, waiting)
        early = capture_each(scenes, panel={"driver": driver}, early=True, **options)
        compare("  early", waiting, early)
        hasty = capture_each(scenes, panel={"driver": driver, "settle_ms": 40}, **options)
        compare("  as soon, but uncorrected", waiting, hasty)


if __name__ == "__main__":
    main(given_scenes())
