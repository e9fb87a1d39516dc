import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.panels.factory import open_panel
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.panels.pixels import openness_of
from firmware_py.sim.projection import CellGrid
from firmware_py.sim.psf import shadow
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.views import Views

# Cells of 1 mm, on glass of 24 by 32.
SIZE, PANEL = Size(24, 24), PanelSettings(pitch_mm=0.1)
EDGE = np.float32(np.indices((240, 240))[1] >= 120)


def middle_rows(scene=EDGE, panel=PANEL, age=0, sensor=None, **sim):
    views = Views(scene, SIZE, SimSettings(**sim), SensorSettings(**sensor or {}), panel)
    return [view[12, :, 0] for view in views.seen(age).sum(axis=0)]


def light_through(cells, panel=PANEL, **sim):
    settings = SimSettings(rise_ms=0, fall_ms=0, infrared=0, **sim)
    bench = SimulatedRig(np.ones((8, 8)), SIZE, settings, SensorSettings(), panel)
    with open_panel(panel, SIZE, bench) as driver:
        driver.show(driver.encode(cells))
        return bench.optics.passed(np.array([bench.clock.now() + 1]))[0, 0]


def test_an_edge_is_a_ramp_as_wide_as_the_sensor():
    (row,) = middle_rows(sensor={"width_mm": 4})
    assert row[9:15] == pytest.approx([0, 1 / 8, 3 / 8, 5 / 8, 7 / 8, 1], abs=1e-5)
    assert middle_rows(sensor={"width_mm": 1}, sensor_width_mm=4)[0] == pytest.approx(row)


def test_each_sensor_sees_the_scene_shifted_by_its_own_offset():
    rows = middle_rows(sensor={"ports": (0, 1, 2), "width_mm": 0}, spacing_mm=3)
    assert [int((row > 0.5).argmax()) for row in rows] == [12, 15, 18]


def test_the_light_falls_off_a_little_more_than_the_fourth_power_of_the_cosine():
    (row,) = middle_rows(np.ones((8, 8)), sensor={"distance_mm": 20})
    assert 0.95 < row[0] / math.cos(math.atan(11.5 / 20)) ** 4 < 0.99


@pytest.mark.parametrize(
    ("distance", "roi", "lit"), [(10, "0,0,1,1", 7), (20, "0,0,1,1", 2), (10, "0.5,0,0.5,1", 14)]
)
def test_the_distance_sets_the_field_of_view(distance, roi, lit):
    # Lit from a tangent of 0.5 on.
    scene, panel = (
        np.float32(np.indices((400, 400))[1] >= 300),
        PanelSettings(pitch_mm=0.1, roi=roi),
    )
    sensor = {"distance_mm": distance, "width_mm": 0}
    (row,) = middle_rows(
        scene, panel, sensor=sensor, scene_degrees=90, falloff=0, diffraction=False
    )
    assert row.sum() == pytest.approx(lit, abs=0.01)


@pytest.mark.parametrize("key", ["scene_degrees", "subject_lux"])
def test_an_angle_or_the_subject_s_light_needs_a_distance(key):
    with pytest.raises(InputError, match=f"{key} needs sensor.distance_mm"):
        middle_rows(**{key: 90})


def test_the_light_is_stated_once():
    with pytest.raises(ValueError, match="drop one"):
        SimSettings(lux=3, subject_lux=500)


@pytest.mark.parametrize(("size", "distance", "counts"), [(64, 40, 950), (64, 80, 268)])
def test_a_mid_grey_scene_in_a_room_gives_the_counts_of_the_datasheet(size, distance, counts):
    size, sensor = Size(size, size), SensorSettings(chip="tsl2591", distance_mm=distance)
    parts = sensor, PanelSettings(pitch_mm=0.1275)
    bench = SimulatedRig(np.full((8, 8), 0.18), size, SimSettings(subject_lux=500), *parts)
    with open_rig(*parts, size, bench) as rig:
        rig.sensor.expose(Exposure(9876, 1))
        rig.sensor.start(rig.panel.show(rig.panel.encode(np.ones(size.shape, bool))).done + 0.1)
        assert rig.sensor.finish().counts[0] == pytest.approx(counts, rel=0.05)


def test_a_region_is_a_part_of_the_scene_that_fills_the_whole_picture():
    scene = np.random.default_rng(0).random((24, 24))
    parts = SimSettings(), SensorSettings(), PanelSettings(roi="0.5,0.5,0.5,0.375")
    part = SimulatedRig(scene, Size(12, 12), *parts).truth()
    assert part == pytest.approx(scene[12:, 12:], abs=1e-5)


def test_each_subpixel_has_its_own_filter_and_crystal():
    def light(scene, *frames):
        """Each frame is of one RGB565 colour, and stays for a second. Gives the last's course."""
        parts = (
            SimSettings(contrast=1e9, infrared=0, glass_warm_up=0),
            SensorSettings(),
            PanelSettings(),
        )
        optics = SimulatedRig(np.full((8, 8, 3), scene), SIZE, *parts).optics
        for second, colour in enumerate(frames, start=1):
            glass = np.full(PANEL.pixels.shape, colour, np.uint16)
            optics.drive(
                np.full(len(glass), float(second)),
                glass,
                partial(openness_of, module=PanelSettings()),
            )
        return optics.passed(len(frames) + np.array([0, 0.008, 0.9]))[0]

    red, green, blue, white = 0xF800, 0x07E0, 0x001F, 0xFFFF
    stripes = np.array([light((0, 1, 0), 0, each) for each in (red, green, blue)])
    assert stripes.sum(axis=0) == pytest.approx(light((0, 1, 0), 0, white), abs=1e-8)
    shares = stripes[:, -1] / stripes[:, -1].sum()
    assert shares[1] > 0.75
    assert min(shares) > 0.03
    # While red closes and green opens, each goes at its own speed.
    apart = light((1, 1, 1), white, red, 0) + light((1, 1, 1), 0, green)
    assert light((1, 1, 1), white, red, green) == pytest.approx(apart, abs=1e-8)


def test_a_scene_moves_with_time():
    assert (middle_rows(age=2, pan=0.125)[0][10:] > 0.5).argmax() == 8


def test_the_black_surround_leaks():
    closed = np.zeros(SIZE.shape, bool)
    assert light_through(closed, contrast=100) == pytest.approx(0.01 * 32 / 24)
    assert light_through(closed, PanelSettings(), contrast=100) == pytest.approx(0.01)


def test_an_open_cell_loses_light_to_closed_neighbours():
    board = np.indices(SIZE.shape).sum(axis=0) % 2 == 0
    light = light_through(board, contrast=1e9, edge_loss=0.05)
    assert light == pytest.approx(0.5 * (1 - 0.2 * 23 / 24), abs=1e-3)


@given(st.integers(1, 5), st.integers(0, 99))
def test_a_point_sensor_sees_each_cell_s_mean(scale, seed):
    light = np.random.default_rng(seed).random((8 * scale, 9 * scale, 3), np.float32)
    means = light.reshape(8, scale, 9, scale, 3).mean(axis=(1, 3))
    grid = CellGrid(Size(9 * scale, 8 * scale), Size(9, 8), scale, 0, 0)
    sampling = grid.sampling(shadow(0), shadow(0))
    assert sampling.cells(light) == pytest.approx(means, abs=1e-5)


@given(st.floats(0.05, 9), st.floats(-200, 200), st.floats(0, 30))
def test_an_even_scene_is_even_from_anywhere(cell, left, width):
    sampling = CellGrid(Size(30, 20), Size(9, 8), cell, left, 3).sampling(*[shadow(width)] * 2)
    seen = sampling.cells(np.ones((20, 30, 1), np.float32))
    assert seen == pytest.approx(1, abs=1e-4)
