"""From a region that was dragged on the viewfinder to a capture's `roi` and `size`."""

from firmware_py.base.size import SMALLEST_SIDE, Size
from firmware_py.camera.protocol import Message
from firmware_py.camera.setup import CameraSetup
from firmware_py.camera.views import covered_region
from firmware_py.hardware.panels.aperture import Orientation
from firmware_py.hardware.panels.framing import Region
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.store.settings import CaptureSettings


def region_flags(setup: CameraSetup, viewed: CaptureSettings, part: Region, cells: int) -> Message:
    """The flags that capture `part` of the view of `viewed`, with up to `cells` on a side."""
    viewed = setup.sized(viewed)
    panel, whole = setup.fitted(viewed).hardware.panel, Size.parse(viewed.size)
    roi = _roi(Region(*covered_region(whole, panel)), part)
    return {"roi": roi, "size": str(_size_to_fill(_pixels(panel, roi), cells))}


def _roi(view: Region, part: Region) -> str:
    x, y = view.x + part.x * view.width, view.y + part.y * view.height
    return ",".join(f"{n:.5f}" for n in (x, y, part.width * view.width, part.height * view.height))


def _pixels(panel: PanelSettings, roi: str) -> Size:
    rows, columns = Region.parse(roi).within(*Orientation.of(panel).turned(panel.pixels))
    return Size(columns.stop - columns.start, rows.stop - rows.start)


def _size_to_fill(pixels: Size, cells: int) -> Size:
    """A size that covers those pixels, with up to `cells` along its longer side.

    A cell is a whole number of pixels, so 128 cells would cover only 128 of 192 pixels, and
    not what the user has framed. A thin region gets more cells, to be wide enough for a picture.
    """
    pitch = max(min(-(-max(pixels) // cells), min(pixels) // SMALLEST_SIDE), 1)
    return Size(*(max(side // pitch, SMALLEST_SIDE) for side in pixels))
