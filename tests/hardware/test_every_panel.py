import math
from typing import NamedTuple

import numpy as np
import pytest
from msgspec.structs import replace
from PIL import Image, ImageOps

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Update
from firmware_py.hardware.panels.aperture import Orientation, cell_places
from firmware_py.hardware.panels.pixels import shown_transmittance
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings

SENSOR = SensorSettings()
INSTANT = SimSettings(rise_ms=0, fall_ms=0, contrast=1e9, infrared=0)
TOLERANCE = 1e-4
"""Of a reported time, in seconds."""


@pytest.fixture
def every_panel(every_panel):
    """All are held to the same pixels, or to half of them where the controller has too few."""
    width, height = (120, 160) if every_panel.driver == "st7735r" else (240, 320)
    return replace(every_panel, width=width, height=height)


def at_a_beat(panel, size, beat, frames, **sim):
    """Show frames as a stream would. Each has its wanted top, `Update` and true row times."""
    bench = SimulatedRig(np.ones((8, 8)), size, SimSettings(**sim), SENSOR, panel)
    with open_rig(SENSOR, panel, size, bench) as rig:
        frame = rig.panel.encode(np.ones(size.shape, bool))
        update = rig.panel.show(frame)
        for _ in range(frames):
            period, lead, busy = rig.panel.timing
            gap = max(beat, busy)
            wanted = update.top + (math.ceil(gap / period) * period if period else gap)
            rig.clock.sleep(wanted - lead - rig.clock.now())
            called, update = rig.clock.now(), rig.panel.show(frame)
            yield Shown(wanted, update, bench.optics.row_times, rig.clock.now() - called - busy)


class Shown(NamedTuple):
    wanted: float
    update: Update
    row_times: np.ndarray
    overtime: float
    """How much longer `show` blocked than it had said."""

    @property
    def errors(self):
        top, bottom, _ = self.update
        return self.row_times - np.linspace(top, bottom, len(self.row_times))

    @property
    def is_honest(self):
        return abs(self.errors).max() <= self.update.spread / 2 + TOLERANCE


def bench_for(panel, size):
    return SimulatedRig(np.ones(size.shape), size, INSTANT, SENSOR, panel)


def glass_of(bench):
    return bench.panel.openness(bench.panel.glass)


def seen_after_random_patterns(panel, size):
    bench = bench_for(panel, size)
    with open_rig(SENSOR, panel, size, bench) as rig:
        for cells in np.random.default_rng(0).random((3, *size.shape)) < 0.5:
            rig.panel.show(rig.panel.encode(cells))
        return cells, glass_of(bench)


@pytest.mark.parametrize(
    ("size", "layouts"),
    [
        (Size(64, 64), {240: (3, 24, 64), 120: (1, 28, 48)}),
        (Size(8, 8), {240: (30, 0, 40), 120: (15, 0, 20)}),
        (Size(33, 101), {240: (3, 70, 8), 120: (1, 43, 29)}),  # An odd number of pixels.
        (Size(120, 160), {240: (2, 0, 0), 120: (1, 0, 0)}),
    ],
)
def test_cells_are_the_largest_centred_squares_on_black(every_panel, size, layouts):
    pitch, left, top = layouts[every_panel.width]
    cells, glass = seen_after_random_patterns(every_panel, size)
    expected = np.zeros(every_panel.pixels.shape)
    pixels = np.kron(cells, np.ones((pitch, pitch)))
    expected[top : top + pixels.shape[0], left : left + pixels.shape[1]] = pixels
    np.testing.assert_array_equal(glass, expected)


@pytest.mark.parametrize(
    "module",
    [
        {"invert": False},
        {"invert": True},
        {"reset_pin": "none"},
        {"spi_mode": 3},
        {"pixel_bits": 16, "refresh_hz": 60},
        {"column_offset": 26, "row_offset": 40},
    ],
    ids=str,
)
def test_each_kind_of_module_shows_the_pattern(every_panel, module):
    panel = replace(every_panel, width=81, height=121, **module)
    cells, glass = seen_after_random_patterns(panel, Size(81, 121))
    np.testing.assert_array_equal(glass, cells)


def test_the_glass_has_begun_to_change_by_the_time_that_show_returns(every_panel):
    size = Size(8, 8)
    bench = bench_for(every_panel, size)
    with open_rig(SENSOR, every_panel, size, bench) as rig:
        for is_open in [True, False] * 10:
            settling = rig.panel.show(rig.panel.encode(np.full(size.shape, is_open))).done
            light = bench.optics.passed(np.array([settling + TOLERANCE]))[0, 0]
            assert light == pytest.approx(float(is_open), abs=1e-6)
            rig.clock.sleep(0.0071)


@pytest.mark.parametrize(
    ("size", "module"),
    [
        (Size(64, 64), {}),
        (Size(16, 8), {"rotation": 90, "height": 120, "row_offset": 40}),
        (Size(8, 8), {"roi": "0,0.8,0.2,0.2"}),
    ],
    ids=["plain", "turned", "corner"],
)
def test_each_row_changes_within_the_reported_range_on_a_late_host(every_panel, size, module):
    shown = list(at_a_beat(replace(every_panel, **module), size, 0.0413, 150, seed=size.width))
    assert all(each.is_honest for each in shown)
    spread = np.median([each.update.spread for each in shown])
    if every_panel.driver == "drm" or every_panel.te_pin != "none":
        assert spread == 0
    else:  # The range is no wider than it has to be.
        assert np.ptp([each.errors for each in shown]) > 0.85 * spread
    assert np.quantile([abs(each.update.top - each.wanted) for each in shown], 0.85) < 3e-4


def test_frames_can_come_as_often_as_the_timing_says(every_panel):
    for each in at_a_beat(every_panel, Size(64, 64), 1e-3, 30, host_delays=False):
        assert each.update.top == pytest.approx(each.wanted, abs=TOLERANCE)
        assert each.overtime == pytest.approx(0, abs=TOLERANCE)


def test_encoding_touches_no_bus_and_refuses_another_shape(every_panel):
    size = Size(16, 8)
    bench = bench_for(every_panel, size)
    with open_rig(SENSOR, every_panel, size, bench) as rig:
        before = rig.clock.now()
        rig.panel.encode(np.ones((8, 16), bool))
        assert rig.clock.now() == before
        with pytest.raises(ValueError, match="16x8"):
            rig.panel.encode(np.ones((16, 8), bool))


def test_a_size_that_does_not_fit_is_refused(every_panel):
    buses = bench_for(every_panel, Size(8, 8)) if every_panel.is_monitor else None
    with (
        pytest.raises(
            InputError, match=rf"241x8.*{every_panel.pixels}.*capture\.size.*panel\.width"
        ),
        open_rig(SENSOR, every_panel, Size(241, 8), buses),
    ):
        pass


def test_a_frame_appears_when_it_is_shown_and_not_when_it_is_encoded(every_panel):
    size = every_panel.pixels
    bench = bench_for(every_panel, size)
    patterns = np.random.default_rng(0).random((3, *size.shape))
    with open_rig(SENSOR, every_panel, size, bench) as rig:
        frames = [rig.panel.encode(pattern < 0.5) for pattern in patterns]
        for index in (0, 0, 2, 1, 2, 2):
            rig.panel.show(frames[index])
            rig.panel.encode(np.ones(size.shape, bool))
            np.testing.assert_array_equal(glass_of(bench), patterns[index] < 0.5)


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize(("hflip", "vflip"), [(False, False), (True, False), (False, True)])
def test_the_glass_turned_and_mirrored_has_the_picture_in_its_region(
    every_panel, invert, rotation, hflip, vflip
):
    framing = {"rotation": rotation, "hflip": hflip, "vflip": vflip, "roi": "0.5,0.25,0.5,0.25"}
    cells, glass = seen_after_random_patterns(
        replace(every_panel, invert=invert, **framing), Size(20, 10)
    )
    view = Image.fromarray(glass.astype(np.uint8)).rotate(-rotation, expand=True)
    view = ImageOps.mirror(view) if hflip else view
    view = ImageOps.flip(view) if vflip else view
    pitch = every_panel.width // 40
    left, top = pitch * np.array((20, 15) if view.size == every_panel.pixels else (30, 10))
    expected = np.zeros((view.height, view.width))
    expected[top : top + 10 * pitch, left : left + 20 * pitch] = np.kron(
        cells, np.ones((pitch, pitch))
    )
    np.testing.assert_array_equal(view, expected)


def shown_cells(panel, cells, prepare=lambda bench: None, **sim):
    """(height, width, 3): the openness of each cell's filters, for cells of one pixel."""
    size = Size(*cells.shape[1::-1])
    width, height = Orientation.of(panel).turned(size)
    panel = replace(panel, width=width, height=height)
    bench = SimulatedRig(np.ones(size.shape), size, replace(INSTANT, **sim), SENSOR, panel)
    prepare(bench)
    with open_rig(SENSOR, panel, size, bench) as rig:
        rig.panel.show(rig.panel.encode(cells))
        return Orientation.of(panel).to_picture(glass_of(bench))


COLOURS = np.random.default_rng(1).random((9, 15, 3)) < 0.5
GREYS = np.random.default_rng(2).permutation(np.linspace(0, 1, 135)).reshape(9, 15)
MODULES = [
    {"invert": False, "rotation": 90, "hflip": True},
    {"invert": True, "rotation": 180, "subpixels": "bgr", "gamma": 1.6},
    {"pixel_bits": 16, "rotation": 270, "vflip": True, "subpixels": "bgr"},
]


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_each_subpixel_opens_its_own_filter(every_panel, module):
    np.testing.assert_array_equal(shown_cells(replace(every_panel, **module), COLOURS), COLOURS)


def test_a_module_that_swaps_red_and_blue_does_so_until_the_config_says_it(every_panel):
    seen = shown_cells(every_panel, COLOURS, subpixels="bgr")
    np.testing.assert_array_equal(seen, COLOURS[..., ::-1])


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_a_grey_passes_the_light_that_is_stated_for_it(every_panel, module):
    panel = replace(every_panel, **module)
    stated, seen = shown_transmittance(GREYS, panel), shown_cells(panel, GREYS)
    np.testing.assert_allclose(seen.mean(axis=2), stated, atol=0.015)
    assert abs(stated - GREYS).max() <= panel.grey_exponent / 2 / (2**panel.grey_bits - 1)
    np.testing.assert_array_equal(shown_cells(panel, stated), seen)


@pytest.mark.parametrize("wrong", [-0.01, 1.01, np.nan])
def test_a_transmittance_out_of_range_is_refused(every_panel, wrong):
    with pytest.raises(ValueError, match="from 0 to 1"):
        shown_cells(every_panel, np.full((8, 8), wrong))


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("is_bgr", [False, True])
def test_a_framebuffer_gets_colours_by_its_own_bit_fields(bits, is_bgr):
    def prepare(bench):
        bench.devices["/dev/fb0"].bits, bench.devices["/dev/fb0"].is_bgr = bits, is_bgr

    panel = PanelSettings(driver="fbdev")
    np.testing.assert_array_equal(shown_cells(panel, COLOURS, prepare), COLOURS)
    seen = shown_cells(panel, GREYS, prepare).mean(axis=2)
    np.testing.assert_allclose(seen, shown_transmittance(GREYS, panel), atol=0.006)


def test_a_cell_of_a_framed_picture_passes_its_own_light_from_its_own_place(every_panel):
    size = Size(12, 8)
    panel = replace(every_panel, rotation=90, hflip=True, roi="0.1,0.5,0.5,0.4")
    bench = SimulatedRig(np.random.default_rng(0).random((50, 50)), size, INSTANT, SENSOR, panel)
    cells = np.zeros(size.shape, bool)
    cells[1, 9] = True
    with open_rig(SENSOR, panel, size, bench) as rig:
        settled = rig.panel.show(rig.panel.encode(cells))
        middle = np.array(panel.pixels.shape) / 2
        place = (np.argwhere(glass_of(bench)).mean(axis=0) + 0.5 - middle) / np.hypot(*middle)
        light = bench.optics.passed(np.array([settled.done + TOLERANCE]))[0, 0]
    assert light * size.cells == pytest.approx(bench.truth()[1, 9], rel=1e-4)
    np.testing.assert_allclose(cell_places(size, panel)[:, 1, 9], place)


def test_a_size_that_fits_only_turned_says_so(every_panel):
    with pytest.raises(InputError, match="--rotation 90"):
        bench_for(every_panel, Size(*every_panel.pixels.shape))


def test_glass_that_fits_the_controller_on_its_side_is_warned_of(caplog):
    seen_after_random_patterns(PanelSettings(width=240, height=135), Size(8, 8))
    assert "width = 135, height = 240" in caplog.text
