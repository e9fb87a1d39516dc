"""The crosstalk of a panel's colour filters, as a grey sensor sees it."""

import numpy as np

from firmware_py.base.arrays import Doubles

# Round estimates for the pigment filters of a small TFT, and no measurement: how the light behind
# each stripe divides among the colours. Green overlaps both neighbours, which hardly meet.
_MIXTURES = np.array([[0.90, 0.09, 0.01], [0.10, 0.80, 0.10], [0.01, 0.19, 0.80]])
# A display's stripes are made to pass about equal powers of a white LED. A photodiode counts
# photons, so it weighs each by its wavelength.
_TYPICAL_WHITE = (610.0, 540.0, 460.0)


def filter_crosstalk(white: tuple[float, float, float] | None = None) -> Doubles:
    """(stripes, colours): each stripe's light from linear red, green and blue. It adds up to 1.

    `white` is each stripe's light from a white card. That gives the sum of each row, so that the
    card comes out grey, but not how a row divides among the colours.
    """
    light = np.array(white or _TYPICAL_WHITE)
    return _MIXTURES * (light / light.sum())[:, None]
