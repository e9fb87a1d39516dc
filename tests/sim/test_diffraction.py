"""The simulator's PSF, beside a sum of waves over a whole row of openings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.base.size import Size
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.sim.psf import Openings, diffracted, shadow
from firmware_py.sim.settings import SimSettings
from firmware_py.sim.spectra import WAVELENGTHS, stripe_spectra
from firmware_py.sim.views import Views
from firmware_py.store.optics import stated_psf

PITCH = 0.1275
OPENING, DIODE = {"across": 0.034, "down": 0.106}, {"across": 0.802, "down": 0.716}
GREEN = 1
TWO_INCH = PanelSettings(pitch_mm=PITCH)


def simulated_contrast(axis, cells, distance, stripes=slice(None), panel=TWO_INCH):
    """Of bars one cell wide, in the middle of the picture."""
    bars = np.tile(np.arange(8 * cells) // 8 % 2, (8 * cells, 1)).astype(float)
    sensor = SensorSettings(chip="tsl2591", distance_mm=distance)
    parts = SimSettings(falloff=0), sensor, panel
    views = Views(bars if axis == "across" else bars.T, Size(cells, cells), *parts)
    seen = views.seen(0)[stripes, 0, ..., :3].sum(axis=(0, 3))
    dark, bright = np.diagonal(seen)[cells // 2 :][:2]
    return (bright - dark) / (bright + dark)


def wave_contrast(axis, cells, distance):
    """The same bars on the panel, where all openings of a colour interfere, as a Fourier series."""
    pixels = 240 // cells
    period, points = 2 * pixels * PITCH, 1 << 14
    places = (np.arange(points) + 0.5) / points * period
    is_open = (places < period / 2) & (abs(places % PITCH - PITCH / 2) < OPENING[axis] / 2)
    frequencies = np.fft.fftfreq(points, period / points)
    light = np.zeros(points)
    for nm, weight in zip(WAVELENGTHS, stripe_spectra("led")[GREEN], strict=True):
        along = np.sqrt((nm * 1e-6) ** -2 - frequencies**2 + 0j)
        wave = np.fft.ifft(np.fft.fft(is_open) * np.exp(2j * np.pi * distance * along))
        light += weight * abs(wave) ** 2
    light = np.fft.ifft(np.fft.fft(light) * np.sinc(DIODE[axis] * frequencies)).real
    return 2 * light[: points // 2].sum() / light.sum() - 1


@pytest.mark.parametrize("distance", [15, 40, 80])
@pytest.mark.parametrize("cells", [16, 32, 64])
@pytest.mark.parametrize("axis", OPENING)
def test_contrast_is_that_of_a_sum_of_waves(axis, cells, distance):
    simulated = simulated_contrast(axis, cells, distance, [GREEN])
    assert simulated == pytest.approx(wave_contrast(axis, cells, distance), abs=0.01)


def test_the_two_inch_panel_is_sharper_down_than_across():
    contrasts = [simulated_contrast(axis, 32, 40) for axis in OPENING]
    assert contrasts == pytest.approx([0.37, 0.53], abs=0.02)


@pytest.mark.parametrize(("driver", "pitch"), [("st7789", PITCH), ("st7735r", 0.219)])
@pytest.mark.parametrize("axis", OPENING)
def test_the_solver_s_psf_is_the_simulator_s_on_each_glass(driver, pitch, axis):
    sensor = SensorSettings(chip="tsl2591", distance_mm=40)
    panel = PanelSettings(driver=driver, pitch_mm=pitch, width=128, height=128)
    wave = np.cos(np.pi * (np.arange(512) + 0.5) / 32)  # Its period is 16 pixels.
    scene = np.tile(0.5 + wave / 2, (512, 1))
    parts = Size(128, 128), SimSettings(falloff=0), sensor, panel
    seen = Views(scene if axis == "across" else scene.T, *parts).seen(0)[GREEN, 0, ..., :3]
    middle = np.diagonal(seen.sum(axis=2))[32:96]
    contrast = 2 * abs(np.fft.rfft(middle)[4]) / middle.sum()
    stated = getattr(stated_psf(sensor, panel), axis).transfer(np.array([1 / 16]))
    assert contrast == pytest.approx(stated[0], abs=0.03)


def test_red_diffracts_more_than_blue():
    red, green, blue = (simulated_contrast("across", 32, 40, [stripe]) for stripe in range(3))
    assert red + 0.01 < green < blue - 0.01


@given(st.integers(1, 12), st.floats(0, 6))
def test_close_to_the_glass_whole_openings_cast_a_shadow(pixels, sensor_width):
    places = np.linspace(-4, 5, 91)
    spread = diffracted(Openings(pixels, 1 / pixels, 0), np.array([1e-9]), np.ones(1), sensor_width)
    assert spread(places) == pytest.approx(shadow(sensor_width)(places), abs=2e-3)
