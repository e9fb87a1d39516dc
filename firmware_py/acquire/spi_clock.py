"""Finding an SPI clock at which the panel's pixels arrive whole.

Nothing can be read back from a panel, so the sensor looks. One dark frame is sent in turn at the
clock in use and at one that the controller is rated for. Wrong bits make it brighter.
"""

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.exposure import steps_in
from firmware_py.hardware.interfaces import Exposure, Sample, Update
from firmware_py.hardware.panels.tft import RATED_HZ, TftPanel
from firmware_py.hardware.rig import Rig

# Whole periods of flicker at 100 Hz and at 120.
_SAMPLE_SECONDS = 0.05
# Chance puts five samples all above five others once in 252 times. A sound panel needs one turn.
_TURNS = 5


def check_spi_clock(rig: Rig) -> list[str]:
    """Slow an SPI panel's clock until it garbles nothing, and warn if that was needed."""
    if not isinstance(panel := rig.panel, TftPanel):
        return []
    first = panel.spi_hz
    while panel.spi_hz > RATED_HZ and _is_garbled(rig, panel):
        panel.slow_down()
    if panel.spi_hz == first:
        return []
    return [
        f"the panel garbles its pixels at {first / 1e6:g} MHz, so SPI was slowed to "
        f"{panel.spi_hz / 1e6:g} MHz. Shorten its wires, or set panel.spi_hz = {panel.spi_hz}."
    ]


def _is_garbled(rig: Rig, panel: TftPanel) -> bool:
    """Whether every sample at the clock in use is brighter than every one at the rated clock."""
    sensor, frame, quick, rated = rig.sensor, panel.test_frame, [], []

    def sample(update: Update) -> Sample:
        sensor.start(update.done + rig.settle_seconds / 2)
        return sensor.finish()

    update = panel.show_at_top_clock(frame)
    for gain in reversed(sensor.gains):
        sensor.expose(exposure := Exposure(gain, steps_in(sensor, _SAMPLE_SECONDS)))
        if not (first := sample(update)).clipped:
            break
    for turn in range(_TURNS):
        quick.append(sum((sample(panel.show_at_top_clock(frame)) if turn else first).counts))
        rated.append(sum(sample(panel.show_at_rated_clock(frame)).counts))
        if Contrast(min(quick), max(rated), sensor.dark_noise(exposure)).fault():
            return False
    return True
