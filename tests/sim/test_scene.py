import numpy as np
import pytest
from PIL import Image

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.photos import srgb_to_linear
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.rig import SimulatedRig
from firmware_py.sim.settings import SimSettings


def truth(scene, size):
    return SimulatedRig(scene, size, SimSettings(), SensorSettings(), PanelSettings()).truth()


def test_a_photo_of_the_same_size_gives_each_cell_one_pixel_as_linear_light(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(9, 13), dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "photo.png")
    seen = truth(tmp_path / "photo.png", Size(13, 9))
    np.testing.assert_allclose(seen, srgb_to_linear(pixels / 255), atol=1e-6)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_larger_scene_is_cropped_to_its_middle_and_averaged(turn):
    light = np.random.default_rng(0).random((16, 40))
    expected = light[:, 12:28].reshape(8, 2, 8, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(truth(turn(light), Size(8, 8)), turn(expected), atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (217, 302, 3)])
def test_any_scene_fills_the_aperture(shape):
    np.testing.assert_allclose(truth(np.full(shape, 0.5), Size(31, 17)), 0.5, atol=1e-6)


def test_the_drawn_scene_has_shadows_and_highlights_in_any_shape():
    seen = truth(None, Size(64, 48))
    assert seen.shape == (48, 64)
    assert 0 <= seen.min() < 0.02 < 0.9 < seen.max() <= 1


def test_a_missing_photo_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.png"):
        truth(tmp_path / "gone.png", Size(8, 8))
