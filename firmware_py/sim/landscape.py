"""The scene that the simulator shows when it has no photograph: a balloon over a mountain lake.

x runs from 0 to 1 across and y from 0 to 1 down. Colours are mixed as sRGB values.
"""

from functools import lru_cache

import numpy as np
from PIL import ImageColor

from firmware_py.base.arrays import Doubles
from firmware_py.files.photos import Picture, srgb_to_linear

_SHORE = 0.68
_SUN_X, _SUN_Y = 0.23, 0.36


@lru_cache(maxsize=2)
def draw_landscape(side: int) -> Picture:
    """Draw the scene as (side, side, 3) linear light. It is cached, and so read-only."""
    canvas = _Canvas(side)
    _sky(canvas)
    _mountains(canvas)
    _lake(canvas)
    _boat(canvas, 0.66, 0.885)
    _headland(canvas)
    _balloon(canvas, 0.69, 0.215, 0.145)
    light = srgb_to_linear(canvas.colours.clip(0, 1).astype(np.float32))
    light.flags.writeable = False
    return light


class _Canvas:
    def __init__(self, side: int) -> None:
        self.side = side
        self.x = ((np.arange(side) + 0.5) / side)[None, :]
        self.y = self.x.T
        self.colours = np.zeros((side, side, 3))

    def blend(self, colour: Doubles, opacity: Doubles) -> None:
        self.colours += opacity[..., None] * (colour - self.colours)

    def fill(self, colour: Doubles, depth: Doubles) -> None:
        """Paint where `depth`, the distance inside a shape, is positive, with a smooth edge."""
        self.blend(colour, (depth * self.side + 0.5).clip(0, 1))


def _colour(name: str) -> Doubles:
    return np.array(ImageColor.getrgb(name)) / 255


def _ramp(position: Doubles, stops: dict[float, str]) -> Doubles:
    bands = np.transpose([_colour(name) for name in stops.values()])
    return np.stack([np.interp(position, list(stops), band) for band in bands], axis=-1)


def _jagged(position: Doubles, seed: int) -> Doubles:
    """A rough line between about -1 and 1, with detail at every scale."""
    heights = np.random.default_rng(seed).uniform(-1, 1, (5, 64))
    line = np.zeros_like(position)
    for octave, row in enumerate(heights):
        line += np.interp(position * 8 * 2**octave % 63, np.arange(64), row) / 1.9**octave
    return line


def _sky(canvas: _Canvas) -> None:
    x, y = canvas.x, canvas.y
    canvas.colours[:] = _ramp(y, {0: "#35609f", 0.22: "#86a9cf", 0.42: "#f3d2b0", 0.6: "#ffc27d"})
    from_sun = np.hypot(x - _SUN_X, y - _SUN_Y)
    canvas.blend(_colour("#ffdfa6"), 0.6 * np.exp(-((from_sun / 0.2) ** 2)))
    for seed, (middle, level, length) in enumerate([(0.2, 0.13, 0.22), (0.38, 0.2, 0.13)]):
        across = (y - level + 0.05 * (x - middle) + 0.006 * _jagged(x, seed)) / 0.017
        canvas.blend(_colour("#fbe3d2"), 0.7 * np.exp(-(across**2) - ((x - middle) / length) ** 4))
    canvas.fill(_colour("#fffdf2"), 0.062 - from_sun)


def _mountains(canvas: _Canvas) -> None:
    x, y = canvas.x, canvas.y
    for seed, (peak_x, peak_y) in enumerate([(0.9, 0.45), (0.03, 0.47), (0.46, 0.37)], start=3):
        below = y - peak_y
        depth = below - 0.85 * abs(x - peak_x) + 0.016 * _jagged(x, seed)
        sunlit = (peak_x - x + below * (0.1 + 0.3 * _jagged(y, seed + 10))) * (peak_x - _SUN_X)
        snow = 0.085 + 0.03 * _jagged(2 * x + y, seed + 20) - below
        canvas.fill(_ramp(y, {0.45: "#434a78", _SHORE: "#8b7f9f"}), depth)
        canvas.fill(_ramp(y, {0.45: "#96748a", _SHORE: "#c79f9a"}), np.minimum(depth, sunlit))
        canvas.fill(_colour("#8e9bc6"), np.minimum(depth, snow))
        canvas.fill(_colour("#fff1e4"), np.minimum(np.minimum(depth, snow), sunlit))
    forest = 0.635 - 0.022 * np.cos(7 * x - 0.3) + 0.006 * _jagged(4 * x, 7)
    canvas.fill(_ramp(y, {0.6: "#30485c", _SHORE: "#1d3240"}), y - forest)


def _lake(canvas: _Canvas) -> None:
    x, y = canvas.x, canvas.y
    near = (y - _SHORE).clip(0)
    ripples = np.sin(150 * np.sqrt(near) + 2.5 * np.sin(11 * x + 60 * near))
    rows = (_SHORE - 1.35 * near + 0.035 * near * ripples) * canvas.side
    columns = (x + 0.05 * near * ripples).clip(0, 0.999) * canvas.side
    mirrored = canvas.colours[rows.astype(int), columns.astype(int)]
    water = _ramp(y, {_SHORE: "#6f9fb5", 1: "#14365a"})
    clear = np.interp(y, [_SHORE, 1], [0.75, 0.3])[..., None]
    canvas.fill(clear * mirrored + (1 - clear) * water, y - _SHORE)


def _boat(canvas: _Canvas, mast: float, deck: float) -> None:
    x, up = canvas.x - mast, deck - canvas.y
    wake = np.exp(-((x / 0.09) ** 4) - ((up + 0.03) / 0.014) ** 2)
    canvas.blend(_colour("#10233c"), 0.6 * wake)
    for side, width, height, shade in [(-1, 0.07, 0.15, "#ffe9c9"), (1, 0.09, 0.185, "#c9cfe0")]:
        leech = width * (1 - (up.clip(0) / height) ** 1.4) - side * x
        sail = np.minimum(np.minimum(side * x - 0.003, up - 0.012), leech)
        canvas.fill(_ramp(abs(x), {0: "#fffaf0", width: shade}), sail)
    canvas.fill(_colour("#2a1a1c"), np.minimum(0.002 - abs(x), 0.095 - abs(up - 0.095)))
    hull = np.minimum(0.014 - abs(up + 0.014), 0.095 + 0.9 * up - abs(x - 0.005))
    canvas.fill(_ramp(-up, {0: "#a8322a", 0.028: "#3a1418"}), hull)


def _headland(canvas: _Canvas) -> None:
    x, y = canvas.x, canvas.y
    for trunk, top, foot in [(0.2, 0.71, 0.95), (0.075, 0.55, 0.93)]:
        down = y - top
        reach = down * (0.17 + 0.13 * (down * 24 % 1)) * (1 + 0.15 * _jagged(5 * y + x, 9))
        needles = _ramp(x - trunk, {-0.04: "#0b1a1c", 0.07: "#24422f"})
        canvas.fill(needles, np.minimum(reach - abs(x - trunk), foot - y))
    bank = 0.89 + 0.75 * x**2 + 0.006 * _jagged(3 * x, 8)
    canvas.fill(_ramp(y, {0.89: "#1c3226", 1: "#0a1416"}), y - bank)


def _balloon(canvas: _Canvas, middle: float, equator: float, radius: float) -> None:
    x, y = (canvas.x - middle) / radius, (canvas.y - equator) / radius
    # A sphere, down to where a cone leaves it at a tangent.
    girth = np.where(y < 0.6, np.sqrt((1 - y**2).clip(1e-6)), (1.25 - 0.75 * y).clip(1e-6))
    turn = np.arcsin((x / girth).clip(-1, 1))
    gores = (np.cos(7 * turn) * canvas.side / 50 + 0.5).clip(0, 1)[..., None]
    cloth = gores * _colour("#a3161f") + (1 - gores) * _colour("#fff0c4")
    lit = 0.62 + 0.42 * np.cos(turn + 0.7) * np.cos(0.6 * y)
    ropes = np.minimum(0.014 - abs(abs(x) - 0.24 + 0.55 * (y - 1.33)), 0.13 - abs(y - 1.43))
    canvas.fill(_colour("#3a2418"), radius * ropes)
    basket = np.minimum(0.14 - abs(x), 0.11 - abs(y - 1.64))
    canvas.fill(_ramp(x, {-0.14: "#7a4a26", 0.14: "#2e1a12"}), radius * basket)
    envelope = np.where(y < 0.6, 1 - np.hypot(x, y), np.minimum(0.8 * (girth - abs(x)), 1.33 - y))
    canvas.fill(cloth * lit[..., None], radius * envelope)
