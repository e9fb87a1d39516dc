"""A monitor's glass, which follows whatever is scanned out to it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.sim.clocks import HostClock
from firmware_py.sim.optics import LightPath
from firmware_py.sim.panels.pixels import openness_of
from firmware_py.sim.panels.refresh import Refresh
from firmware_py.sim.settings import SimSettings

BLANK_ROWS = 45
"""The lines of each refresh that show nothing, as in the 1080p modes."""
# The pixel clock comes from the Pi's crystal, so only its rounding is off.
_RATE_ERROR = 1e-4

# Black in a TV's range of 16 to 235, on a monitor that expects 0 to 255, and white.
_LIMITED_BLACK, _LIMITED_WHITE = (16 / 255) ** 2.2, (235 / 255) ** 2.2


class SimulatedMonitor:
    """A monitor with the size, offsets and polarity that `module` gives."""

    def __init__(
        self,
        module: PanelSettings,
        sim: SimSettings,
        host: HostClock,
        optics: LightPath,
        rng: np.random.Generator,
    ) -> None:
        self._module, self._optics, self.host = module, optics, host
        self._delay = sim.monitor_delay_ms / 1000
        width, height = module.pixels
        self.frame = Size(width + module.column_offset, height + module.row_offset)
        self.refresh = Refresh(host.true, _RATE_ERROR, 0, rng)
        self.set_refresh(60)
        self.is_limited_range = False
        self.has_desktop = False
        self.glass: NDArray[Any] = np.zeros(module.pixels.shape, np.uint32)

    def set_refresh(self, hz: int) -> None:
        """Change the nominal rate of its mode."""
        self.refresh_hz = hz
        self.refresh.set_rate(hz)

    def next_blanking(self) -> tuple[float, float]:
        """When the next vertical blanking begins, and when the scan-out after it does."""
        visible = self.frame.height / (self.frame.height + BLANK_ROWS)
        begins = float(self.refresh.next_pass(np.array(visible), self.host.now() + 1e-9))
        return begins, begins + (1 - visible) * self.refresh.period

    def scan_out(
        self, frame: NDArray[Any], begins: float | None = None, sending_seconds: float = 0.0
    ) -> None:
        """Show `frame` in the scan-out that `begins`, or else each line when it is next passed.

        Then a line must first arrive, and all of them take `sending_seconds`.
        """
        rows, columns = self.frame.shape
        self.glass = frame[self._module.row_offset : rows, self._module.column_offset : columns]
        phases = np.arange(self._module.row_offset, rows) / (rows + BLANK_ROWS)
        if begins is None:
            sent = np.arange(self._module.row_offset + 1, rows + 1) * (sending_seconds / rows)
            times = self.refresh.next_pass(phases, self.host.now() + sent)
        else:
            times = begins + phases * self.refresh.period
        self._optics.drive(times + self._delay, self.glass, self.openness)

    def openness(self, pixels: NDArray[Any]) -> Doubles:
        """How far these pixel values open the glass, from 0 to 1."""
        levels = openness_of(~pixels if self._module.is_inverted else pixels, self._module)
        if self.is_limited_range:
            return _LIMITED_BLACK + (_LIMITED_WHITE - _LIMITED_BLACK) * levels
        return levels
