"""The monitor drivers' own time for a frame at 1920x1080, beside one copy of a whole frame."""

import time

import numpy as np

from firmware_py.hardware.panels.opening import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.bench import Bench
from firmware_py.sim.settings import SimSettings
from firmware_py.size import Size

FRAMES = 200


def median_ms(work):
    times = []
    for _ in range(FRAMES):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return 1000 * np.median(times)


def frame_ms(driver, bits, size):
    settings = PanelSettings(driver=driver)
    bench = Bench(np.ones((8, 8)), size, SimSettings(), SensorSettings(), settings)
    bench.optics.drive = lambda *_: None  # The optics are no part of the driver's time.
    if driver == "fbdev":
        bench.devices["/dev/fb0"].bits = bits
    cells = np.random.default_rng(0).random(size.shape) < 0.5
    with open_panel(settings, size, bench) as panel:
        return median_ms(lambda: panel.show(panel.encode(cells)))


def main():
    source, target = np.ones((2, 1080, 1920), np.uint32)
    copy = median_ms(lambda: np.copyto(target, source))
    print(f"copy of a frame  {copy:.2f} ms")
    for driver, bits in (("drm", 32), ("fbdev", 32), ("fbdev", 16)):
        for size in (Size(64, 64), Size(302, 217)):
            own = frame_ms(driver, bits, size)
            print(f"{driver:5} {bits} {size!s:8} {own:.2f} ms  {own / copy:.2f} copies")


if __name__ == "__main__":
    main()
