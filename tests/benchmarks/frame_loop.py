"""Our own time in a frame of a capture that waits, while a solver keeps the other cores busy.

The recorder and the drivers are the real ones. The time is the capture thread's processor time,
less what it spends inside the simulated buses, where a Pi would be in its kernel or waiting.
The critical part lies between waking to find a sample ready and having shown the next frame.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import thread_time

import numpy as np

from firmware_py.acquire.recorder import Recorder
from firmware_py.base.size import Size
from firmware_py.camera.job import CaptureJob
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.captures import CaptureStore
from firmware_py.store.manifest import Hardware
from firmware_py.store.settings import CaptureSettings

FRAMES = 80
TARGET_MS = 0.05 * 50
RIGS = [("st7789", "64x64"), ("st7789", "217x302")] + [
    (driver, size)
    for driver in ("drm", "fbdev")
    for size in ("64x64", "302x217", "1024x1024", "1920x1080")
]
SOLVER = """
import os
import numpy as np
from firmware_py.api import Measurements, Operator, solve

cores = sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, cores[1:] or cores)
os.nice(10)
operator = Operator((512, 512), 0.1)
measurements = Measurements(operator, operator.forward(np.random.rand(512, 512)))
list(solve(measurements, "fast", iterations=1))
print(flush=True)
while True:
    for _ in solve(measurements, "fast"):
        pass
"""


class NullBench(SimulatedRig):
    """With no optics: the sensor sees only whether the panel is open, closed or patterned."""

    def __init__(self, size, hardware):
        settings = SimSettings(real_time=True)
        super().__init__(np.ones((8, 8)), size, settings, hardware.sensor, hardware.panel)
        self._aperture, self._level = Aperture.of(size, hardware.panel), 0
        self._spots = np.random.default_rng(0).integers(2**30, size=(2, 64))
        self.optics.drive = self._drive

    def _drive(self, time, glass, openness):
        window = self._aperture.within(glass)
        spots = window[tuple(self._spots % np.array(window.shape)[:, None])]
        self._level = 0.5 if np.ptp(spots) else 1 if openness(spots[:1])[0] > 0.5 else 0

    def _lux(self, times):
        return np.full((2, len(times)), 20.0 * self._level)


class Stopwatch:
    def __init__(self):
        self._excluded, self._is_paused = 0.0, False

    def read(self):
        return thread_time() - self._excluded

    def exclude(self, action, *arguments, **options):
        if self._is_paused:
            return action(*arguments, **options)
        self._is_paused, began = True, thread_time()
        try:
            return action(*arguments, **options)
        finally:
            self._is_paused = False
            self._excluded += thread_time() - began


class Untimed:
    """A bench or one of its buses, whose calls stop the watch."""

    def __init__(self, inner, watch):
        self._inner, self._watch = inner, watch

    def __getattr__(self, name):
        found = getattr(self._inner, name)
        if not callable(found):
            return found

        def call(*arguments, **options):
            result = self._watch.exclude(found, *arguments, **options)
            return Untimed(result, self._watch) if name.startswith("open_") else result

        setattr(self, name, call)
        return call


def own_times(root, driver, size):
    """The mean seconds of a frame, in all and in the critical part."""
    panel = PanelSettings(driver=driver, settle_ms=10)
    hardware = Hardware(SensorSettings(gain=16, integration_ms=20), panel)
    folder = CaptureStore(root).add(CaptureSettings(size, stream=False), hardware)
    watch, bench = Stopwatch(), NullBench(Size.parse(size), hardware)
    wakings, frames, sleep = [], [], bench.clock.sleep
    job, recorder = CaptureJob(folder), Recorder(folder)

    def timed_sleep(seconds):
        watch.exclude(sleep, seconds)
        wakings.append(watch.read())

    with open_rig(hardware.sensor, panel, Size.parse(size), Untimed(bench, watch)) as rig:
        show = rig.panel.show

        def timed_show(frame):
            woke, shown = wakings[-1], show(frame)
            if recorder.patterns:
                frames.append((watch.read(), watch.read() - woke))
            return shown

        rig.clock.sleep, rig.panel.show = timed_sleep, timed_show
        timed_sleep(0)
        recorder.record(rig, lambda: job._is_stopped() or len(frames) > FRAMES)
    ends, critical = np.transpose(frames)
    return np.diff(ends).mean(), critical.mean()


def main():
    with (
        tempfile.TemporaryDirectory() as root,
        subprocess.Popen([sys.executable, "-c", SOLVER], stdout=subprocess.PIPE) as solver,
    ):
        try:
            assert solver.stdout.readline()
            for driver, size in RIGS:
                whole, critical = (1000 * each for each in own_times(Path(root), driver, size))
                print(
                    f"frame on {driver:6} {size:9} {whole:.2f} ms in all, {critical:.2f} ms "
                    f"critical (target {TARGET_MS} ms, 5 % of 50)"
                )
        finally:
            solver.kill()


if __name__ == "__main__":
    main()
