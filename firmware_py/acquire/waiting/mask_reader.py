"""Plain readings of a program's own masks: one settled sample of each, with one exposure."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.exposure import count_noise, judge_exposure
from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.acquire.waiting.exposure import choose_exposure
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.arrays import Doubles, Mask
from firmware_py.base.errors import HardwareError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import LeadLostError, Sample
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.patterns.plan import make_plan
from firmware_py.store.channels import sensor_views

# The dark level's error is the same in every reading, so it is worth halving.
_DARK_SAMPLES = 4

_CLIPPED = "a reading clipped, and is NaN: the light is too bright for the exposure."
_MISSING = "a sensor did not answer, and its reading is NaN. Check its wiring."


class MaskReader:
    """Gives counts less the closed panel's, as ([sensors,] [3 or 9]). An unsound one is NaN."""

    def __init__(
        self, rig: Rig, size: Size, settings: SensorSettings, check: Callable[[], None]
    ) -> None:
        """Meter the light and measure the dark level. `check` is called after every sample."""
        self._rig, self._check = rig, check
        self._channels = [view.channels for view in sensor_views(settings)]
        self.warnings = check_spi_clock(rig)
        """Those of the metering, and then those of the last reading."""
        loop = FrameLoop(rig, make_plan("zigzag", size, 1, 0), check=check)
        exposure, opened = choose_exposure(loop, settings)
        self.warnings += judge_exposure(rig.sensor, exposure, opened)
        closed = list(loop.take([loop.closed] * _DARK_SAMPLES))
        if closed[-1].clipped and opened.clipped:
            raise HardwareError(self.warnings[-1])
        noise = count_noise(rig.sensor, exposure)
        if fault := Contrast(opened.counts[0], closed[-1].counts[0], noise).fault():
            raise HardwareError(fault)
        self._dark = np.mean([self._counts(sample) for sample in closed], axis=0)

    def read(self, mask: Mask | Doubles) -> Doubles:
        """Show a mask, wait for the glass, and take one sample."""
        rig, sample = self._rig, None
        update = rig.panel.show(rig.panel.encode(mask))
        while not sample:
            with suppress(LeadLostError):  # The other sensors go on.
                rig.sensor.start(update.done + rig.settle_seconds)
                sample = rig.sensor.finish()
            self._check()
        self.warnings = []
        return (self._counts(sample) - self._dark).squeeze()

    def _counts(self, sample: Sample) -> Doubles:
        """(sensors, pictured channels)."""
        counts = np.full(np.shape(self._channels), np.nan)
        for place, part in enumerate(sample.parts or [sample]):
            if part and not part.clipped:
                counts[place] = np.take(part.counts, self._channels[place])
            else:
                self.warnings.append(_CLIPPED if part else _MISSING)
        return counts
