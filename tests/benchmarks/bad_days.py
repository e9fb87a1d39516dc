"""What each fault costs. Give it photographs, or it draws a scene."""

from functools import partial

from firmware_py.base.errors import HardwareError
from tests.benchmarks.rigs import set_up
from tests.benchmarks.scenes import capture_each, compare, given_scenes
from tests.rigs import FAULTS, sooner

MOMENT = 30
# The faults' times suit a capture that waits, and a stream of the same patterns ends sooner.
SOONER = 0.3


def fail_and_resume(root, sim, **options):
    shot = set_up(root, sim=sim, **options)
    try:
        shot.record()
    except HardwareError:
        print(f"  stopped after {shot.bench.clock.now() - MOMENT:.1f} s")
        shot.bench = set_up(root, **options).bench
        return shot.record()
    raise AssertionError(f"the capture did not notice {sim}")


def main(scenes, stream):
    print("Streaming" if stream else "Waiting")
    capture = partial(capture_each, scenes, stream=stream)
    plain = capture()
    compare("no fault", plain, plain)
    for name, sim in FAULTS.items():
        compare(name, plain, capture(sim=sooner(sim, SOONER if stream else 1)))
    for loss in (0.01, 0.05):
        compare(f"{loss:.0%} lost at each edge", plain, capture(sim={"edge_loss": loss}))
    for fault in ("unplugged", "covered", "frozen"):
        resumed = capture(fail_and_resume, sim={f"{fault}_at": MOMENT})
        compare(f"{fault}, then resumed", plain, resumed)


if __name__ == "__main__":
    for stream in (True, False):
        main(given_scenes(), stream)
