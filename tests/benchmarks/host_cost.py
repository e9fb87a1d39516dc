"""Fit the seconds of each unit of work in sim/work.py, and show how well the count tracks time.

Each capture is taken with the counter, and again under a timer of the thread's processor time that
stops inside the simulator. Nothing is charged, so both take the same course, frame for frame.
"""

import tempfile
from dataclasses import astuple
from pathlib import Path
from time import thread_time

import numpy as np

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.size import Size
from firmware_py.hardware.rig import open_rig
from firmware_py.sim.work import SECONDS_EACH, Work, WorkCounter
from tests.rigs import set_up

RIGS = {
    "TSL2591, SPI": {"sensor": {"chip": "tsl2591"}, "seconds": 60},
    "TSL2571, DRM": {"sensor": {"chip": "tsl2571"}, "panel": {"driver": "drm"}, "seconds": 20},
    "ADS1115, SPI": {"sensor": {"chip": "ads1115"}, "seconds": 20},
}
SIZE = "64x64"
REPEATS = 3


class Stopwatch:
    """The thread's processor time, less that of the calls which `excluding` wraps."""

    def __init__(self):
        self._excluded = self._overhead = 0.0
        began, nothing = self.read(), self.excluding(int)
        for _ in range(10_000):
            nothing()
        self._overhead = (self.read() - began) / 10_000

    def read(self):
        return thread_time() - self._excluded

    def excluding(self, action):
        def call(*arguments, **options):
            began = thread_time()
            try:
                return action(*arguments, **options)
            finally:
                self._excluded += thread_time() - began + self._overhead

        return call


class Untimed:
    """A simulated rig, or its clock or a bus, whose calls stop the watch."""

    def __init__(self, inner, watch):
        self._inner, self._watch = inner, watch

    def __getattr__(self, name):
        found, watch = getattr(self._inner, name), self._watch
        if name == "clock":
            return Untimed(found, watch)
        if name.startswith("open_"):
            return lambda *arguments, **options: Untimed(found(*arguments, **options), watch)
        # Telling the time costs a real host as much.
        if callable(found) and name != "now":
            found = watch.excluding(found)
        setattr(self, name, found)
        return found


def steps(options, read, wrap=lambda bench: bench):
    """How much `read()` grows from frame to frame, and whether the set-up was still going on."""
    with tempfile.TemporaryDirectory() as root:
        shot = set_up(Path(root), size=SIZE, ratio=1, as_built=True, **options)
        recorder, marks, parts = Recorder(shot.folder), [], shot.hardware
        with open_rig(parts.sensor, parts.panel, Size.parse(SIZE), wrap(shot.bench)) as rig:
            recorder.record(rig, lambda: marks.append((read(), recorder.is_metering)))
    readings, is_set_up = map(np.array, zip(*marks, strict=True))
    return np.diff(readings, axis=0), is_set_up[:-1]


def measure(options):
    """For the set-up, the usual frames and those with a fit: each frame's work and seconds."""
    counter, watch = WorkCounter(lambda: None), Stopwatch()
    with counter.counting():
        work, is_set_up = steps(options, lambda: astuple(counter.work))
    runs = [steps(options, watch.read, lambda bench: Untimed(bench, watch)) for _ in range(REPEATS)]
    seconds = np.median([each for each, _ in runs], axis=0)
    numpy_calls = Work(*work.T).numpy_calls
    has_fit = ~is_set_up & (numpy_calls > 3 * np.median(numpy_calls[~is_set_up]))
    kinds = {"set-up": is_set_up, "frames": ~is_set_up & ~has_fit, "later fits": has_fit}
    return {kind: (work[which], seconds[which]) for kind, which in kinds.items() if which.any()}


def fit(parts):
    """The seconds of each unit that give the least squared relative error of the parts' sums."""
    shares = np.array([work.sum(axis=0) / seconds.sum() for work, seconds in parts])
    scale = shares.max(axis=0)
    return np.linalg.lstsq(shares / scale, np.ones(len(shares)))[0] / scale


def main():
    parts = {
        f"{rig}, {kind}": part
        for rig, options in RIGS.items()
        for kind, part in measure(options).items()
    }
    fitted = fit(parts.values())
    print("Fitted:", Work(*(float(f"{each:.2g}") for each in fitted)))
    print(f"{'':26}frames  timed ms  counted/timed: as kept, as fitted  a frame's median error")
    for name, (work, seconds) in parts.items():
        kept, total = work @ astuple(SECONDS_EACH), seconds.sum()
        print(
            f"{name:26}{len(work):6}{1000 * total:10.1f}{kept.sum() / total:24.2f}"
            f"{(work @ fitted).sum() / total:11.2f}{np.median(abs(kept / seconds - 1)):24.0%}"
        )


if __name__ == "__main__":
    main()
