"""The scene as each sensor sees it through each subpixel: its viewpoint, PSF and vignetting.

A panel of no stated pitch has ideal optics, with a point for a sensor and no surround. Without a
distance there is no diffraction.
"""

import math

import numpy as np
from msgspec.structs import replace

from firmware_py.base.arrays import Doubles
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.hardware.geometry import Geometry
from firmware_py.hardware.panels.aperture import Aperture, cell_places, region_on_glass
from firmware_py.hardware.panels.framing import WHOLE_PANEL
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.projection import CellGrid, Rectangle, Sampling
from firmware_py.sim.psf import EdgeSpread, Openings, diffracted, shadow
from firmware_py.sim.scene import Scene, scene_light
from firmware_py.sim.sensors.models import MODELS
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.spectra import WAVELENGTHS, scene_planes, stripe_shares, stripe_spectra

# With ideal optics: of the picture's width, from one sensor of a row to the next.
_IDEAL_PARALLAX = 1 / 32
# What the polarisers and the sensor's package take at a grazing angle, beyond the cosine law.
_SLANT_LOSS = 0.1
# Points along each side, for the mean fall-off of the whole glass.
_GLASS_POINTS = 32
# Estimates for a colour TFT: a subpixel's opening across and down, in pixels, and the share of
# white light that open glass passes.
_OPENING = (0.267, 0.83)
_TRANSMITTANCE = 0.05
# Adafruit's 1.8-inch glass has 0.06 by 0.18 mm.
_KNOWN_OPENINGS = {"st7735r": (0.274, 0.822)}


class Views:
    """One view for each sensor of a row. The first stands behind the middle of the glass."""

    def __init__(
        self,
        scene: Scene,
        size: Size,
        sim: SimSettings,
        sensor: SensorSettings,
        panel: PanelSettings,
        filled: Rectangle | None = None,
    ) -> None:
        """The scene fills `filled`, or else what a picture of that size has of the whole glass."""
        self._light, self._sim = scene_light(scene, size), sim
        aperture, geometry = Aperture.of(size, panel), Geometry.of(size, sensor, panel)
        self._to_picture = aperture.orientation.to_picture
        self._is_spectral = bool(CHIPS[sensor.chip].wavelengths)
        self._stripe_shares = stripe_shares(sim.lamp, self._is_spectral)
        share = aperture.width * aperture.height / panel.pixels.cells
        # Reflectance compares apertures of different sizes, so there `lux` is the whole glass's.
        self._scale = share if self._is_spectral else 1.0
        if sim.subject_lux != "auto":
            distance = _distance(geometry, "subject_lux")
            self._scale = _TRANSMITTANCE * aperture.width * aperture.height / math.pi / distance**2

        pixels, filled = Size(*self._light.shape[1::-1]), filled or whole_picture(size, panel)
        scale = min(pixels.width / filled[2], pixels.height / filled[3])
        if sim.scene_degrees != "auto":
            tangent, filled = math.tan(math.radians(sim.scene_degrees) / 2), (0, 0, *panel.pixels)
            scale = pixels.width / (2 * _distance(geometry, "scene_degrees") * tangent)
        self._projection = CellGrid.of(pixels, scale, filled, aperture)

        spacing = max(round(_IDEAL_PARALLAX * aperture.grid.width), 1.0)
        if panel.pitch_mm != "auto":
            spacing = sim.spacing_mm / (panel.pitch_mm * aperture.pitch)
        self._offsets = [spacing * place for place in range(len(sensor.ports) or 1)]
        spreads = _edge_spreads(aperture, sim, sensor, panel)
        self._samplings = [self._sampled(*each) for each in spreads]

        places, step = cell_places(size, panel), 2 * aperture.pitch / math.hypot(*panel.pixels)
        right = np.array([0, step])[:, None, None]
        self.falloffs = [_falloff(places - right * each, sim, geometry) for each in self._offsets]
        """For each sensor, (height, width): the share of each cell's light that reaches it."""
        self.surround = 0.0
        """The light on the glass around the aperture, as a multiple of a view's mean."""
        if panel.pitch_mm != "auto":
            whole = _falloff(_glass_places(panel.pixels), sim, geometry).mean() / share
            self.surround = max(whole / self.falloffs[0].mean() - 1, 0)

    def seen(self, age: float) -> Doubles:
        """(stripes, sensors, height, width, planes): the light, `age` seconds after the start."""
        views = np.array([self._planes(age, each) for each in self._samplings])
        return views * np.array(self.falloffs)[..., None] * self._stripe_shares[:, None, None, None]

    def ideal(self, age: float) -> Doubles:
        """The same through all stripes together, without PSF and vignetting."""
        return self._planes(age, self._sampled(shadow(0), shadow(0)))

    def _sampled(self, across: EdgeSpread, down: EdgeSpread) -> list[Sampling]:
        return [self._projection.shifted(each).sampling(across, down) for each in self._offsets]

    def _planes(self, age: float, samplings: list[Sampling]) -> Doubles:
        light, (_, grid, cell, _, _) = self._light, self._projection
        if moved := self._sim.pan * age + self._sim.knock * (age >= self._sim.knock_at):
            light = np.roll(light, round(moved * cell * grid.width), axis=1)
        views = (self._to_picture(each.cells(light)) for each in samplings)
        return np.array([scene_planes(view, self._is_spectral) for view in views]) * self._scale


def whole_picture(size: Size, panel: PanelSettings) -> Rectangle:
    """The part of the glass that a picture of that size covers when it has no region."""
    aperture = Aperture.of(size, replace(panel, roi=WHOLE_PANEL))
    return aperture.left, aperture.top, aperture.width, aperture.height


def earlier_placement(scene: Scene, size: Size, panel: PanelSettings) -> Rectangle:
    """What the scene filled in earlier releases, where a region was the same part of the scene."""
    pixels, aperture = Size(*scene_light(scene, size).shape[1::-1]), Aperture.of(size, panel)
    left, top, part = region_on_glass(panel, pixels)
    scale = min(part.width / aperture.width, part.height / aperture.height)
    return (
        aperture.left + aperture.width / 2 - (left + part.width / 2) / scale,
        aperture.top + aperture.height / 2 - (top + part.height / 2) / scale,
        pixels.width / scale,
        pixels.height / scale,
    )


def _distance(geometry: Geometry | None, key: str) -> float:
    if not geometry:
        raise InputError(f"sim.{key} needs sensor.distance_mm and panel.pitch_mm.")
    return geometry.distance


def _edge_spreads(
    aperture: Aperture, sim: SimSettings, sensor: SensorSettings, panel: PanelSettings
) -> list[tuple[EdgeSpread, EdgeSpread]]:
    """Across and down: for the red, green and blue stripes, or one pair for all three."""
    if panel.pitch_mm == "auto":
        return [(shadow(0), shadow(0))]
    cell_mm, pixels = panel.pitch_mm * aperture.pitch, aperture.pitch
    stated = sensor.width_mm if sim.sensor_width_mm == "auto" else sim.sensor_width_mm
    area = MODELS[sensor.chip].area_mm if stated == "auto" else (stated, stated)
    width, height = (side / cell_mm for side in area)
    if sensor.distance_mm == "auto" or not sim.diffraction:
        return [(shadow(width), shadow(height))]
    areas = WAVELENGTHS * 1e-6 * sensor.distance_mm / cell_mm**2
    opening = _KNOWN_OPENINGS.get(panel.driver, _OPENING)
    across, down = (Openings(pixels, side / pixels, 0) for side in opening)
    step = (1 if sim.stripes == "rgb" else -1) / 3 / pixels
    return [
        (
            diffracted(across._replace(offset=(stripe - 1) * step), areas, spectrum, width),
            diffracted(down, areas, spectrum, height),
        )
        for stripe, spectrum in enumerate(stripe_spectra(sim.lamp))
    ]


def _falloff(places: Doubles, sim: SimSettings, geometry: Geometry | None) -> Doubles:
    """The share of the light that arrives from places on the glass, whose corners are 1 away."""
    radii = (places**2).sum(axis=0)
    if sim.falloff != "auto":
        return (1 + radii * (max(1 - sim.falloff, 1e-6) ** -0.5 - 1)) ** -2
    squared_cosines = 1 / (1 + radii * (geometry.corner_tangent**2 if geometry else 0))
    return squared_cosines**2 * (1 - _SLANT_LOSS * (1 - squared_cosines))


def _glass_places(pixels: Size) -> Doubles:
    """(2, points, points): places spread evenly over the glass."""
    steps = (np.arange(_GLASS_POINTS) + 0.5) / _GLASS_POINTS * 2 - 1
    return np.array(np.meshgrid(*(steps * side for side in pixels))) / math.hypot(*pixels)
