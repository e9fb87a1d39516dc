import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.store.auto_size import auto_size
from firmware_py.store.manifest import Hardware

SENSOR = SensorSettings(chip="tsl2591", distance_mm=25)
COARSE, FINE = PanelSettings(driver="st7735r", pitch_mm=0.219), PanelSettings(pitch_mm=0.1275)


@pytest.mark.parametrize(
    ("sensor", "panel", "sides"),
    [
        (SENSOR, COARSE, [42, 64, 64, 64]),
        (SENSOR, FINE, [40, 80, 80, 80]),
        (SensorSettings(chip="ads1115", width_mm=2.7), FINE, [20, 20, 20, 20]),
        (SensorSettings(), PanelSettings(), [40, 80, 80, 240]),
        (SENSOR, PanelSettings(driver="drm", pitch_mm=0.18), [38, 77, 77, 180]),
    ],
    ids=["coarse", "fine", "wide sensor", "unknown optics", "monitor"],
)
def test_the_size_grows_with_the_time_until_the_optics_limit_it(sensor, panel, sides):
    sizes = [auto_size(Hardware(sensor, panel), seconds) for seconds in (15, 60, None, 300)]
    assert sizes == [Size(side, side) for side in sides]


@given(st.integers(8, 4000), st.integers(8, 4000), st.floats(0.1, 1e6), st.floats(0, 20))
def test_it_fills_the_shorter_side_of_any_glass(width, height, seconds, sensor_width):
    panel = PanelSettings(driver="drm", width=width, height=height, pitch_mm=0.2)
    size = auto_size(Hardware(SensorSettings(width_mm=sensor_width), panel), seconds).checked()
    assert Aperture.of(size, panel).width >= 0.97 * min(width, height)
