"""The viewfinder's loop, on the virtual clock."""

import numpy as np
import pytest

from firmware_py.acquire.viewfinder.cycle import watch
from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.rig import open_rig
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings

SIZE = Size(16, 16)
ACROSS = np.exp(2j * np.pi * np.arange(16) / 16)


def lamp(colour=(1, 1, 1)):
    """A bright patch, high on the left of a dim scene."""
    scene = np.full((64, 64, 3), 0.1)
    scene[8:32, 8:28] = colour
    return scene


def views(seconds, scene=None, sensor=None, meddle=None, **sim):
    """The rig's time, the view and the truth, for each whole view."""
    settings, panel, seen = SensorSettings(**sensor or {}), PanelSettings(), []
    bench = SimulatedRig(scene, SIZE, SimSettings(**sim), settings, panel)
    with open_rig(settings, panel, SIZE, bench) as rig:
        for view in watch(rig, SIZE, settings, lambda: None):
            if (now := rig.clock.now() - rig.opened_at) > seconds:
                break
            if view.is_whole:
                seen.append((now, view, bench.truth()))
                if meddle:
                    meddle(bench)
    assert seen
    return seen


def likeness(view, truth):
    return np.corrcoef(view.picture.ravel(), truth.ravel())[0, 1]


@pytest.mark.parametrize("chip", CHIPS)
def test_the_view_follows_a_moving_scene_within_three_seconds(chip):
    pan, seen = 0.06, views(11, lamp(), {"chip": chip}, pan=0.06)
    for _, view, truth in seen:
        turn = np.angle((truth.sum(axis=0) @ ACROSS) / (view.picture.sum(axis=0) @ ACROSS))
        assert 0 < turn / (2 * np.pi * pan) < 3
        assert view.picture[2:8].mean() > 2 * view.picture[10:].mean()
    assert np.diff([now for now, *_ in seen]).max() < 1


@pytest.mark.parametrize(
    "sim",
    [{"flicker": 0.6}, {"rise_ms": 80, "fall_ms": 60}, {"infrared": 0.3, "contrast": 10}],
    ids=str,
)
def test_the_view_is_like_the_scene_on_a_poor_rig(sim):
    assert all(likeness(view, truth) > 0.75 for _, view, truth in views(8, **sim))


@pytest.mark.parametrize("step", [8, -0.95])
def test_a_sudden_change_of_light_moves_the_level_and_leaves_the_picture(step):
    seen = views(11, step_at=6, step=step)
    assert np.sign(step) * (seen[-1][1].light - seen[0][1].light) > 0.1
    assert all(likeness(view, truth) > 0.6 for _, view, truth in seen)


@pytest.mark.parametrize(
    ("sim", "words"),
    [
        ({}, ""),
        ({"lux": 0}, "no light"),
        ({"lux": 0.2}, "too dark"),
        ({"lux": 1e6}, "too bright"),
        ({"wrong_polarity": True}, "the panel is inverted"),
        ({"frozen_at": 0}, "does not see the panel change"),
    ],
    ids=str,
)
def test_it_says_why_a_capture_would_be_poor(sim, words):
    fault = views(7, **sim)[-1][1].fault
    assert words in fault if words else fault is None


def test_a_colour_sensor_shows_where_each_colour_is():
    channels = views(6, lamp((1, 0.1, 0.1)), {"chip": "tcs34725"})[-1][1].channels
    red, _, blue = channels[3:7, 3:6].mean(axis=(0, 1)) / channels[10:, 10:].mean(axis=(0, 1))
    assert red > 2 * blue


def test_another_sensor_takes_over_from_one_that_fails():
    def unplug(bench):
        bench.sensors.multiplexer.ports.pop(0, None)

    _, view, truth = views(20, sensor={"ports": (0, 1)}, meddle=unplug)[-1]
    assert (view.sensor, likeness(view, truth) > 0.75) == (1, True)
