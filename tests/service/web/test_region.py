"""A capture of a dragged region shows what the viewfinder showed there."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.camera.config import Config, override
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.views import Framing
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.framing import Region
from firmware_py.service.web.control import Cells
from firmware_py.service.web.region import region_flags
from firmware_py.store.settings import CaptureSettings

WHOLE = Region(0, 0, 1, 1)


@pytest.mark.parametrize("sim", [None, ""])
def test_the_sizes_of_the_whole_view_on_the_default_panel(tmp_path, sim):
    setup = CameraSetup.of(Config(), tmp_path, sim)
    sizes = [region_flags(setup, CaptureSettings(), WHOLE, n)["size"] for n in get_args(Cells)]
    assert sizes == ["32x32", "64x64", "96x96"]


def bounds(setup, settings):
    """The first row and column of a capture's pixels, the last, and the side of a cell."""
    panel = setup.fitted(settings).hardware.panel
    aperture = Aperture.of(Size.parse(settings.size), panel)
    aperture.within(glass := np.zeros(panel.pixels.shape, bool))[:] = True
    places = np.argwhere(aperture.orientation.to_picture(glass))
    return places.min(axis=0), places.max(axis=0) + 1, aperture.pitch


@given(
    numbers=st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0.25, 1), st.floats(0.25, 1)),
    cells=st.sampled_from(get_args(Cells)),
    flags=st.sampled_from([{}, {"size": "64x48", "rotation": 90}, {"roi": "0.1,0.3,0.9,0.6"}]),
)
def test_on_real_glass_the_picture_covers_the_region_to_within_a_cell(numbers, cells, flags):
    x, y, width, height = numbers
    part = Region(x * (1 - width), y * (1 - height), width, height)
    setup, viewed = CameraSetup.of(Config(), Path(), None), CaptureSettings(**flags)
    settings = override(viewed, region_flags(setup, viewed, part, cells))
    start, end, _ = bounds(setup, viewed)
    first, last, pitch = bounds(setup, settings)
    corners = np.array([[part.y, part.x], [part.y + height, part.x + width]])
    assert np.abs([first, last] - (start + corners * (end - start))).max() <= pitch / 2 + 1
    assert cells / 2 < max(Size.parse(settings.size)) <= cells or pitch == 1


@pytest.mark.parametrize("shape", [(300, 300), (300, 540), (400, 300)])
def test_the_simulator_shows_that_region_of_a_scene_of_any_shape(tmp_path, shape):
    scene = np.indices(shape).sum(axis=0) / sum(shape)
    setup = replace(CameraSetup.of(Config(), tmp_path, ""), backdrop=scene)
    viewed, part = CaptureSettings(rotation=90), Region(0.5, 0, 0.5, 0.25)
    framing = Framing(setup, viewed)
    seen = framing.setup.buses(framing.size).truth()[:4, 8:]
    settings = override(viewed, region_flags(setup, viewed, part, 128))
    taken = setup.fitted(settings).buses(Size.parse(settings.size)).truth()
    assert taken.shape[1] == pytest.approx(2 * taken.shape[0], abs=1)
    for measure in (np.mean, np.std):
        assert measure(taken) == pytest.approx(measure(seen), rel=0.03)
