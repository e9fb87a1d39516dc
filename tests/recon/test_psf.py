from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.model.optics import Optics, Psf
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.psf_check import checked_psf
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.solver import build_solver
from tests.recon.scenes import landscape, quality, readings_of, solve, through_sensor

SCENE = landscape(256, 256)


def told(measurements, width):
    return replace(measurements, optics=Optics(Psf.box(width)))


def gain(width, stated, noise=0.0, name="fast", side=96):
    measurements = readings_of(through_sensor(SCENE, side, width), noise=noise)
    truth = through_sensor(SCENE, side, 0)
    return quality(truth, told(measurements, stated), name) - quality(truth, measurements, name)


@pytest.mark.parametrize(("width", "least"), [(2.4, 1.5), (4, 2.5)])
def test_modelling_the_psf_gains(width, least):
    assert gain(width, width) > least


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_gains(name):
    assert gain(3, 3, name=name, side=32) > 0.2


@pytest.mark.parametrize(("stated", "noise"), [(3, 0), (5, 0), (5, 12)])
def test_a_wrong_width_or_noise_is_no_worse_than_ignoring_the_psf(stated, noise):
    assert gain(4, stated, noise) > 0


@pytest.mark.parametrize("stated", [3.2, 4, 5])
def test_the_spectrum_mends_a_wrong_width(stated):
    seen = np.float32(through_sensor(SCENE, 96, 4))
    assert checked_psf(seen, Psf.box(stated)).width == pytest.approx(4, 0.06)


@pytest.mark.parametrize("noise", [0, 5, 20])
@pytest.mark.parametrize("width", [2.1, 4])
def test_a_true_width_stays(width, noise):
    measurements = told(readings_of(through_sensor(SCENE, 96, width), noise=noise), width)
    used = build_solver(measurements, SolverOptions("fast")).optics.psf
    assert used.width == pytest.approx(width, 0.1)


@given(st.integers(8, 20), st.integers(8, 20), st.floats(0.2, 8), st.sampled_from([0, 100]))
def test_an_even_scene_stays_even(width, height, blur, level):
    measurements = readings_of(np.full((height, width), float(level)), ratio=1)
    assert solve(told(measurements, blur), "linear") == pytest.approx(level, abs=0.05)


def test_a_complete_exact_set_gives_the_scene_through_the_vignetting():
    scene = landscape(32, 32)
    shares = np.outer(*[np.hanning(48)[8:-8]] * 2).astype(np.float32).clip(min=0.125)
    measurements = replace(readings_of(scene * shares, ratio=1), optics=Optics(Psf(), shares))
    np.testing.assert_allclose(solve(measurements), scene, atol=0.05)
