"""The keys that turn, mirror and crop the picture. A capture may override the panel's."""

from typing import Literal, NamedTuple

from firmware_py.base.errors import InputError

FRAMING_KEYS = ("rotation", "hflip", "vflip", "roi")
WHOLE_PANEL = "0,0,1,1"

Rotation = Literal[0, 90, 180, 270]

# Thirds typed as 0.667 and 0.334 add up to a little over 1.
_SLACK = 0.002


class Region(NamedTuple):
    """The `roi`: a part of the panel, in fractions, as seen in the turned and mirrored picture."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def parse(cls, text: str) -> "Region":
        """Read and check text of the form "x,y,w,h"."""
        try:
            x, y, width, height = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f"the roi {text!r:.80} is not x,y,w,h, such as 0.25,0.25,0.5,0.5."
            ) from None
        if x == y == width == height == 0:  # As rpicam-still has it.
            return cls(0, 0, 1, 1)
        for start, length in ((x, width), (y, height)):
            if not (0 <= start < 1 and length > 0 and start + length <= 1 + _SLACK):
                raise InputError(
                    f"the roi {text!r:.80} is not a part of the panel. x,y,w,h are fractions: "
                    "w and h above 0, x and y at least 0, and x + w and y + h at most 1."
                )
        return cls(x, y, min(width, 1 - x), min(height, 1 - y))

    def within(self, width: int, height: int) -> tuple[slice, slice]:
        """The rows and columns that it covers of so many pixels: at least one of each."""
        return _span(self.y, self.height, height), _span(self.x, self.width, width)


def _span(start: float, length: float, pixels: int) -> slice:
    first = min(round(start * pixels), pixels - 1)
    return slice(first, max(round((start + length) * pixels), first + 1))
