"""The light that reaches a sensor from the scene, through the liquid crystal."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles
from firmware_py.hardware.panels.aperture import Aperture
from firmware_py.sim.crystal import Crystal, glass_time
from firmware_py.sim.exponentials import ExponentialSum
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.views import Views

Openness = Callable[[NDArray[Any]], Doubles]
"""How far a panel opens pixels of the given values, from 0 to 1, as `openness_of` gives it."""

# Well over a sensor's longest cycle.
_MEMORY_SECONDS = 3.0


class LightPath:
    """Follows the crystal of each cell's three stripes, and sums the light that gets through."""

    def __init__(
        self,
        views: Views,
        response: Doubles,
        aperture: Aperture,
        settings: SimSettings,
        switched_on: float,
    ) -> None:
        """All sensors have the same `response`, as (channels, planes). Infrared comes last."""
        self._views, self._response = views, response
        self._aperture, self._settings, self._switched_on = aperture, settings, switched_on
        self._stripes = 1
        """A cell's stripes move as one, and are followed as one, until a frame has colour."""
        self._crystal = Crystal(self._look(0), settings)
        self._light = ExponentialSum(self._crystal.rates, len(self._leak))
        self.row_times = np.full(aperture.grid.height, switched_on)
        """When each row of cells on the glass was last sent towards new values."""

    def ideal_light(self, moment: float) -> Doubles:
        """`cell_light` as it would be without blur and fall-off."""
        ideal = self._views.ideal(moment - self._switched_on)
        return np.add(*self._in_channels(ideal)).reshape(self._aperture.size.cells, -1).T

    def drive(self, times: Doubles, glass: NDArray[Any], openness: Openness) -> None:
        """Send the crystal towards the pixel values on the whole glass, each line from its time.

        A row of cells moves as one, with its middle line.
        """
        area, settings = self._aperture, self._settings
        target = self._cell_means(glass, openness)
        if settings.wrong_polarity:
            target = 1 - target
        if settings.edge_loss:
            target = target * (1 - settings.edge_loss * _neighbour_sums(1 - target))
        if target.shape[2] > self._stripes:
            self._stripes = target.shape[2]
            self._crystal.split_columns(self._look(times[0] - self._switched_on))
        elif settings.pan or self._looked_at < settings.knock_at <= times[0] - self._switched_on:
            self._crystal.swing = self._look(times[0] - self._switched_on)
        middles = times[area.top + area.pitch // 2 : area.top + area.height : area.pitch]
        self.row_times = np.maximum(middles, self.row_times)
        target = target.repeat(self._stripes // target.shape[2], axis=2).reshape(len(target), -1)
        is_frozen = self.row_times >= self._switched_on + settings.frozen_at
        target[is_frozen] = self._crystal.target[is_frozen]
        moments = np.maximum(self._glass_time(self.row_times), self._crystal.changed_at)
        self._light.add(moments, self._crystal.drive(moments, target))
        self._light.forget(self._glass_time(self.row_times[:1] - _MEMORY_SECONDS)[0])

    def passed(self, times: Doubles) -> Doubles:
        """(channels, times): the light at ascending times, where 1 is white, all open."""
        return self._leak + self._light.at(self._glass_time(times))

    def _look(self, age: float) -> Doubles:
        """Take in the scene, and return the crystal's `swing`."""
        self._looked_at: float = age
        settings, size, seen = self._settings, self._aperture.size, self._views.seen(age)
        seen = seen.sum(axis=0, keepdims=True) if self._stripes == 1 else seen
        visible, infrared = np.stack([self._in_channels(each) for each in seen], axis=3)
        self.cell_light = (visible + infrared).sum(axis=2).reshape(size.cells, -1).T
        """(channels, cells): the light through each open cell."""
        leak = visible / settings.contrast + infrared * settings.infrared_leak
        self._leak = leak.sum(axis=(0, 1, 2))[:, None] * (1 + self._views.surround) / size.cells
        swing = self._aperture.orientation.to_glass((visible + infrared - leak) / size.cells)
        return np.ascontiguousarray(swing).reshape(len(swing), -1, swing.shape[3])

    def _in_channels(self, views: Doubles) -> tuple[Doubles, Doubles]:
        """The visible light and the infrared, each as (height, width, channels of all sensors)."""
        share, response = self._settings.infrared, self._response
        visible = np.dstack(list((1 - share) * views[..., :-1] @ response[:, :-1].T))
        return visible, np.dstack(list(share * views[..., -1:] * response[:, -1]))

    def _glass_time(self, times: Doubles) -> Doubles:
        return glass_time(np.maximum(times - self._switched_on, 0), self._settings)

    def _cell_means(self, glass: NDArray[Any], openness: Openness) -> Doubles:
        """(rows, columns, 1 or 3): the openness of each cell's stripes."""
        area = self._aperture
        (height, width), pitch = area.grid.shape, area.pitch
        pixels = area.within(glass)
        # Nearly always each cell is of one colour, and one pixel can speak for it.
        if _is_blocky(pixels, pitch):
            return np.atleast_3d(openness(np.ascontiguousarray(pixels[::pitch, ::pitch])))
        return openness(pixels).reshape(height, pitch, width, pitch, -1).mean(axis=(1, 3))


def _neighbour_sums(cells: Doubles) -> Doubles:
    """The sum of the cells beside, above and below each one."""
    padded = np.pad(cells, ((1, 1), (1, 1), (0, 0)))
    return padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]


def _is_blocky(pixels: NDArray[Any], pitch: int) -> bool:
    """Whether each square of `pitch` pixels is of one colour."""
    lines = pixels[::pitch].ravel()
    steps = lines[1:] != lines[:-1]
    steps[pitch - 1 :: pitch] = False
    # Wide words halve the time of the comparison that touches every pixel.
    words = pixels.view(np.uint64) if pixels[0].nbytes % 8 == 0 else pixels
    rows = words.reshape(-1, pitch, words.shape[1])
    return not steps.any() and bool((rows[:, 1:] == rows[:, :1]).all())
