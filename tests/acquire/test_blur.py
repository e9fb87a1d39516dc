import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from firmware_py.acquire.calibrate.blur import blur_view, measure_blur
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings
from firmware_py.store.optics import stated_psf

SENSOR, PANEL = SensorSettings(distance_mm=15), PanelSettings(width=96, height=96, pitch_mm=0.1)
DOWN, ACROSS = np.indices((384, 384)) / 384 - 0.5
SCENES = {
    "upright edge": np.float32(ACROSS > 0),
    "dull slanted edge": 0.2 + 0.6 * (DOWN - 0.7 * ACROSS > 0.15),
    "lamp": np.float32(np.hypot(DOWN + 0.2, ACROSS - 0.1) < 0.012),
}


def measured(scene, width_mm=0.3, told=SENSOR, **sim):
    size, panel = blur_view(PANEL)
    bench = SimulatedRig(scene, size, SimSettings(sensor_width_mm=width_mm, **sim), SENSOR, panel)
    with open_rig(SENSOR, panel, size, bench) as rig:
        return measure_blur(rig, told, panel, size.width)


@pytest.mark.parametrize(
    ("name", "width_mm"),
    [("upright edge", 0.25), ("dull slanted edge", 0.3), ("dull slanted edge", 1), ("lamp", 0.8)],
)
def test_the_width_is_found_within_a_tenth(name, width_mm):
    psf = measured(SCENES[name], width_mm, diffraction=False).psf
    assert psf.width == pytest.approx(10 * width_mm, rel=0.1)


@pytest.mark.parametrize(
    ("scene", "shows"),
    [
        (SCENES["upright edge"], (True, False)),
        (SCENES["upright edge"].T, (False, True)),
        (SCENES["lamp"], (True, True)),
    ],
)
def test_each_axis_that_is_shown_is_found_though_the_config_is_wrong(scene, shows):
    fit = measured(scene, 0.5, told=SensorSettings(width_mm=0.2, distance_mm=7))
    true = stated_psf(replace(SENSOR, width_mm=0.5), PANEL)
    frequencies = np.linspace(0.02, 0.2, 10)
    assert fit.shows == shows
    for axis in itertools.compress(("across", "down"), shows):
        found, wanted = (getattr(psf, axis).transfer(frequencies) for psf in (fit.psf, true))
        assert found == pytest.approx(wanted, abs=0.04)


@pytest.mark.parametrize("scene", [None, ACROSS + 0.5, np.float32(DOWN**2 < ACROSS)])
def test_other_scenes_give_no_width(scene):
    assert measured(scene).psf is None


def test_an_edge_that_moves_is_named():
    assert "moved" in measured(SCENES["upright edge"], pan=0.002).fault


@pytest.mark.parametrize("sides", [(240, 320), (135, 240), (800, 480), (1920, 1080), (479, 900)])
def test_the_view_has_a_cell_to_each_pixel(sides):
    size, panel = blur_view(replace(PanelSettings(driver="drm"), width=sides[0], height=sides[1]))
    assert Aperture.of(size, panel).pitch == 1
