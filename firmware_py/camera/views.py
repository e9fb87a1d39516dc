"""What the viewfinder looks at, and its views as plain values."""

from datetime import datetime

import numpy as np
from msgspec.structs import replace

from firmware_py.acquire.viewfinder.cycle import View
from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.camera.protocol import Message
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.imaging.corrections import Corrections
from firmware_py.imaging.formats import for_viewing, in_colour
from firmware_py.imaging.white_balance import balanced
from firmware_py.store.captures import new_manifest
from firmware_py.store.channels import sensor_views
from firmware_py.store.settings import CaptureSettings

_LONGER_SIDE = 16


def view_size(size: str) -> Size:
    """The size of a view that has the shape of a capture of that size."""
    capture = Size(_LONGER_SIDE, _LONGER_SIDE) if size == "auto" else Size.parse(size)
    scale = min(_LONGER_SIDE / max(capture), 1)
    return Size(*(max(round(side * scale), SMALLEST_SIDE) for side in capture))


class Framing:
    """The setup and size with which a view shows what a capture with these settings would."""

    def __init__(self, setup: CameraSetup, capture: CaptureSettings) -> None:
        capture = setup.sized(capture)
        self.size = size = view_size(capture.size)
        setup = setup.fitted(capture)
        # A cell is whole pixels, so a finer grid may cover less of the glass.
        covered = covered_region(Size.parse(capture.size), setup.hardware.panel)
        small = replace(capture, size=str(size), roi=",".join(map(str, covered)))
        self.setup = setup.fitted(small)
        hardware, _ = self.setup.calibrated()
        self._region = covered_region(size, hardware.panel)
        # Any exposure will do, since a view is scaled to its highlights.
        manifest = new_manifest(small, replace(hardware, exposure=(1, 1)), datetime.now())
        self._corrections = [Corrections.of(manifest, v) for v in sensor_views(hardware.sensor)]

    def describe(self, view: View) -> Message:
        """A view under the keys of `slopecam aim --json`."""
        corrections, colour = self._corrections[view.sensor], None
        grey = np.zeros(self.size.shape) if view.picture is None else view.picture
        if view.channels is not None:
            white = 1 if corrections.white is None else corrections.white
            cube = corrections.flattened((view.channels / white).astype(np.float32))
            colour = for_viewing(balanced(in_colour(cube, corrections.bands), corrections.gains))
        return {
            "state": "live" if view.is_whole else "starting",
            "pixels": for_viewing(corrections.flattened(grey.astype(np.float32))).tolist(),
            "colour": None if colour is None else colour.tolist(),
            "region": self._region,
            "light": round(view.light, 3),
            "enough": not view.fault,
            "advice": view.fault or "enough light",
        }


def covered_region(size: Size, panel: PanelSettings) -> list[float]:
    """What a picture of that size covers of the panel, as the x, y, w, h that `roi` takes."""
    aperture, glass = Aperture.of(size, panel), np.zeros(panel.pixels.shape, np.bool_)
    aperture.within(glass)[:] = True
    seen = aperture.orientation.to_picture(glass)
    across, down = seen.max(axis=0), seen.max(axis=1)
    starts = (line.argmax() / len(line) for line in (across, down))
    return [round(float(each), 4) for each in (*starts, across.mean(), down.mean())]
