"""The simulator's model of each chip: its fake, its sensitivity, spectral response and area."""

from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.sim.sensors import as7341
from firmware_py.sim.sensors.ads1115 import SimulatedAds1115
from firmware_py.sim.sensors.chip import SimulatedChip
from firmware_py.sim.sensors.taos import SimulatedTaos
from firmware_py.sim.sensors.tsl2591 import SimulatedTsl2591


class Model(NamedTuple):
    """How one chip is simulated."""

    fake: type[SimulatedChip]
    counts_per_lux_second: float
    """Of the first channel, at gain 1."""
    response: Doubles
    """(channels, planes), as `sim/spectra.py` has them. In colour, the first has 1 for white."""
    area_mm: tuple[float, float]
    """Its light-sensitive area, across and down."""


_TWO_DIODES = np.array([[0.36, 0.38, 0.26, 1.0], [0.06, 0.03, 0.01, 0.55]])
# Clear is the sum of the colours, and what infrared its filter passes reaches all four alike.
_CLEAR_AND_COLOURS = np.array(
    [
        [0.33, 0.37, 0.30, 1.0],
        [0.30, 0.03, 0.01, 1.0],
        [0.02, 0.31, 0.05, 1.0],
        [0.01, 0.03, 0.24, 1.0],
    ]
)

MODELS = {
    # Its area is an estimate. The others are the datasheets'.
    "tsl2571": Model(SimulatedTaos, 24.0, _TWO_DIODES, (0.3, 0.3)),
    "tcs34725": Model(SimulatedTaos, 10.7, _CLEAR_AND_COLOURS, (0.406, 0.369)),
    "as7341": Model(as7341.SimulatedAs7341, 2.8, as7341.RESPONSE, (0.52, 0.52)),
    "tsl2591": Model(SimulatedTsl2591, 2.0, _TWO_DIODES, (0.802, 0.716)),
    # Its counts are those of one conversion, from an amplifier that gives 0.2 mV for each lux.
    "ads1115": Model(SimulatedAds1115, 1.6, _TWO_DIODES[:1], (0, 0)),
}
