"""The simulated panel that the settings describe, on its pins or behind its device files."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.sim.buses import SpiWrite
from firmware_py.sim.clocks import HostClock
from firmware_py.sim.optics import LightPath
from firmware_py.sim.panels.device import SimulatedDevice
from firmware_py.sim.panels.drm import SimulatedCard
from firmware_py.sim.panels.fbdev import SimulatedConsole, SimulatedFramebuffer
from firmware_py.sim.panels.monitor import SimulatedMonitor
from firmware_py.sim.panels.tft import SimulatedTft
from firmware_py.sim.settings import SimSettings


class PanelWiring:
    """A simulated panel, with the GPIO `pins` or the `devices` through which it is driven."""

    def __init__(
        self,
        module: PanelSettings,
        sim: SimSettings,
        host: HostClock,
        optics: LightPath,
        rng: np.random.Generator,
    ) -> None:
        self.pins: dict[int | str, Callable[[bool], None]] = {}
        self.levels: dict[int | str, Callable[[], bool]] = {}
        """The level of each pin that the panel drives."""
        self.devices: dict[str, SimulatedDevice] = {}
        self.panel: SimulatedTft | SimulatedMonitor
        true = {"gamma": sim.gamma, "subpixels": sim.subpixels}
        module = replace(module, **{key: each for key, each in true.items() if each != "auto"})
        if module.is_monitor:
            self.panel = SimulatedMonitor(module, sim, host, optics, rng)
            self.devices = _devices_of(self.panel, module)
        else:
            self.panel = SimulatedTft(module, sim, host.true, optics, rng)
            self.pins = {module.dc_pin: self.panel.set_dc, module.reset_pin: self.panel.set_reset}
            self.levels = {module.te_pin: self.panel.te_is_high}

    def receive(self, write: SpiWrite) -> None:
        """Pass bytes from SPI to the panel, if it is a TFT."""
        if isinstance(self.panel, SimulatedTft):
            self.panel.receive(write)


def _devices_of(monitor: SimulatedMonitor, module: PanelSettings) -> dict[str, SimulatedDevice]:
    stated = None if module.device == "auto" else module.device
    if module.driver == "drm":
        # As on a Pi 4 or 5, one card only renders.
        return {
            "/dev/dri/card0": SimulatedDevice(),
            stated or "/dev/dri/card1": SimulatedCard(monitor),
        }
    console = SimulatedConsole()
    return {"/dev/tty0": console, stated or "/dev/fb0": SimulatedFramebuffer(monitor, console)}
