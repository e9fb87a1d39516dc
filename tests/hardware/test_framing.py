from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.framing import Region
from firmware_py.hardware.panels.settings import PanelSettings


@pytest.mark.parametrize("text", ["0,0,1,1", "0,0,0,0", " 0.0, 0, 1.001, 1 "])
def test_ways_to_say_the_whole_panel(text):
    assert Region.parse(text) == (0, 0, 1, 1)


@pytest.mark.parametrize(
    "text",
    ["", "0,0,1", "a,b,c,d", "0,0,nan,1", "-0.1,0,1,1", "0.5,0,0.6,1", "0,0,0,1", "0,0,64,64"],
)
def test_a_wrong_region_is_refused(text):
    with pytest.raises(InputError, match="x,y,w,h"):
        PanelSettings(roi=text)


def test_a_region_that_is_too_small_is_named():
    with pytest.raises(InputError, match=r"region 0,0,0.1,0.1, of 32x24 pixels.*widen --roi"):
        Aperture.of(Size(64, 64), PanelSettings(roi="0,0,0.1,0.1", rotation=90))


@settings(derandomize=True)
@given(st.tuples(*[st.floats(0, 1)] * 4), st.sampled_from([0, 90, 180, 270]), st.booleans())
def test_an_aperture_lies_on_the_glass_or_is_refused(shares, rotation, hflip):
    x, y, across, down = shares
    roi = f"{x},{y},{across * (1 - x)},{down * (1 - y)}"
    with suppress(InputError):
        area = Aperture.of(Size(9, 8), PanelSettings(roi=roi, rotation=rotation, hflip=hflip))
        assert 0 <= area.left < area.left + area.width <= 240
        assert 0 <= area.top < area.top + area.height <= 320
