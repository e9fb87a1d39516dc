import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.errors import InputError
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.bench import Bench
from firmware_py.sim.settings import SimSettings
from firmware_py.size import Size

SENSOR = SensorSettings()
INSTANT = SimSettings(rise_ms=0, fall_ms=0, contrast=1e9, infrared=0)


def seen_after_random_patterns(panel, size):
    bench = Bench(np.ones(size.shape), size, INSTANT, SENSOR, panel)
    with open_rig(SENSOR, panel, size, bench) as rig:
        for cells in np.random.default_rng(0).random((2, *size.shape)) < 0.5:
            rig.panel.show(rig.panel.encode(cells))
        return cells, bench.panel.openness(bench.panel.glass)


@pytest.mark.parametrize(
    ("size", "pitch", "left", "top"),
    [
        (Size(64, 64), 3, 24, 64),
        (Size(8, 8), 30, 0, 40),
        (Size(33, 101), 3, 70, 8),
        (Size(240, 320), 1, 0, 0),
    ],
)
def test_cells_are_the_largest_centred_squares_on_black(every_panel, size, pitch, left, top):
    cells, glass = seen_after_random_patterns(every_panel, size)
    expected = np.zeros((320, 240))
    pixels = np.kron(cells, np.ones((pitch, pitch)))
    expected[top : top + pixels.shape[0], left : left + pixels.shape[1]] = pixels
    np.testing.assert_array_equal(glass, expected)


@pytest.mark.parametrize(
    "module",
    [
        {"invert": False},
        {"reset_pin": "none"},
        {"spi_mode": 3},
        {"column_offset": 52, "row_offset": 40},
    ],
    ids=str,
)
def test_each_kind_of_module_shows_the_pattern(every_panel, module):
    panel = replace(every_panel, width=135, height=240, **module)
    cells, glass = seen_after_random_patterns(panel, Size(135, 240))
    np.testing.assert_array_equal(glass, cells)


def test_the_glass_has_begun_to_change_by_the_time_that_show_returns(every_panel):
    size = Size(8, 8)
    bench = Bench(np.ones(size.shape), size, INSTANT, SENSOR, every_panel)
    with open_rig(SENSOR, every_panel, size, bench) as rig:
        for is_open in [True, False] * 10:
            settling = rig.panel.show(rig.panel.encode(np.full(size.shape, is_open)))
            light = bench.optics.passed(np.array([settling]))[0, 0]
            assert light == pytest.approx(float(is_open), abs=1e-6)
            rig.clock.sleep(0.0071)


def test_encoding_touches_no_bus_and_refuses_another_shape(every_panel):
    size = Size(16, 8)
    bench = Bench(np.ones(size.shape), size, INSTANT, SENSOR, every_panel)
    with open_rig(SENSOR, every_panel, size, bench) as rig:
        before = rig.clock.now()
        rig.panel.encode(np.ones((8, 16), bool))
        assert rig.clock.now() == before
        with pytest.raises(ValueError, match="16x8"):
            rig.panel.encode(np.ones((16, 8), bool))


def test_a_size_that_does_not_fit_is_refused_before_any_bus_is_opened(every_panel):
    with (
        pytest.raises(InputError, match=r"241x8.*240x320.*capture\.size.*panel\.width"),
        open_rig(SENSOR, every_panel, Size(241, 8), buses=None),
    ):
        pass
