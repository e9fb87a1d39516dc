from dataclasses import replace

import numpy as np
import pytest

from firmware_py.base.size import Size
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.priors import wavelet_tree
from firmware_py.recon.priors.wavelet_tree import link_coefficients
from firmware_py.recon.solver import build_solver
from tests.recon.scenes import landscape, quality, readings_of, solve

NAME = "wavelet-tree"


def test_a_parent_is_at_the_same_place_in_the_next_coarser_band():
    _, parents, levels = link_coefficients(Size(16, 16))
    y, x = np.indices((16, 16)).reshape(2, -1)
    np.testing.assert_array_equal(parents, y // 2 * 16 + x // 2)
    assert np.bincount(levels).tolist() == [1, 192, 48, 12, 3]


@pytest.mark.parametrize("size", [Size(8, 8), Size(33, 27), Size(10, 70), Size(201, 9)], ids=str)
def test_at_any_size_a_parent_comes_first_and_is_one_level_coarser(size):
    shapes, parents, levels = link_coefficients(size)
    children = np.flatnonzero(levels)
    assert (parents[children] < children).all()
    coarser = (levels[children] + 1) % (len(shapes) + 1)
    np.testing.assert_array_equal(levels[parents[children]], coarser)


def test_the_links_to_the_parents_are_worth_a_decibel(monkeypatch):
    def unlinked(size):
        shapes, parents, levels = link_coefficients(size)
        return shapes, np.zeros_like(parents), levels

    scene = landscape()
    measurements = readings_of(scene, "permuted", 0.15)
    linked = quality(scene, measurements, NAME)
    monkeypatch.setattr(wavelet_tree, "link_coefficients", unlinked)
    assert linked > quality(scene, measurements, NAME) + 1


@pytest.mark.parametrize("patterns", ["variable", "permuted", "zigzag"])
@pytest.mark.parametrize("noise", [10, 30])
def test_it_infers_the_noise_without_being_told(patterns, noise):
    measurements = readings_of(landscape(), patterns, 0.5, noise)
    solver = build_solver(replace(measurements, noise=None), SolverOptions(NAME))
    for _ in range(solver.iterations):
        solver.iterate()
    assert solver._methods[0].noise * solver._unit == pytest.approx(measurements.noise, rel=0.25)
    np.testing.assert_array_equal(solver.image, solve(measurements, NAME))


@pytest.mark.parametrize("size", [(64, 64), (51, 37)])
@pytest.mark.parametrize("patterns", ["variable", "permuted", "zigzag", "raster"])
def test_beats_the_plain_inverse_and_holds_over_more_iterations(size, patterns):
    scene = landscape(*size)
    measurements = readings_of(scene, patterns, 0.2)
    usual = quality(scene, measurements, NAME)
    assert usual > quality(scene, measurements, "linear")
    assert quality(scene, measurements, NAME, iterations=200) > usual - 0.5
