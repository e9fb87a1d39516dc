from dataclasses import replace

import numpy as np
import pytest

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.evaluation.experiments import measure
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.inputs.tables.export import write_readings
from firmware_py.model.camera import camera_operator
from firmware_py.model.optics import Optics, Psf, Spread
from firmware_py.patterns.masks import mask_plan
from firmware_py.patterns.plan import make_plan
from firmware_py.recon.projection import Change, Projection
from firmware_py.recon.registry import SOLVERS
from firmware_py.recon.tuning import TUNING
from tests.model.test_camera import PSF, matrix_of
from tests.recon.scenes import landscape, quality, readings_of, solve

SCENE = landscape(32, 32)


def spoiled(measurements, weight):
    """Every 20th value of the later ones is far out, and has that weight."""
    values, weights = measurements.values.copy(), np.ones(len(measurements.plan.rows))
    values[:, 60::20] += 100 * measurements.noise
    weights[60::20] = weight
    return replace(measurements, values=values, weights=weights)


@pytest.mark.parametrize("has_offset", [False, True])
@pytest.mark.parametrize("optics", [Optics(Psf()), Optics(PSF)])
@pytest.mark.parametrize("size", [Size(16, 8), Size(12, 10)])
def test_the_projection_is_weighted_least_squares(size, optics, has_offset):
    random = np.random.default_rng(0)
    operator = camera_operator(make_plan("variable", size, 60), optics)
    picture, values = (random.random(count, np.float32) for count in (size.cells, 60))
    weights = 3 * random.random(60) * (np.arange(60) % 7 != 3)
    projection, change = Projection(operator, weights, has_offset), Change(operator)
    for damping in (2.0, 0.3):  # The second starts from the first.
        projection.solve(picture, values, change, 100, damping)

    matrix = matrix_of(operator)
    roots = np.sqrt(weights / (0.3 + weights * TUNING.psf_error * operator.psf_losses))
    unknowns = np.c_[matrix, has_offset * (np.arange(60) > 0)]
    system = np.r_[roots[:, None] * unknowns, np.eye(size.cells, size.cells + 1)]
    wanted = np.r_[roots * (values - matrix @ picture), np.zeros(size.cells)]
    assert change.cells == pytest.approx(np.linalg.lstsq(system, wanted)[0][:-1], abs=1e-4)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("weight", [0, 1e-4])
def test_an_outlier_of_small_weight_costs_no_more_than_its_loss(name, weight):
    clean = readings_of(SCENE, ratio=0.4, noise=5)
    weighted = spoiled(clean, weight)
    kept = weighted.weights == 1
    plan = replace(clean.plan, rows=clean.plan.rows[kept])
    without = quality(SCENE, replace(clean, plan=plan, values=clean.values[:, kept]), name)
    assert quality(SCENE, weighted, name) > without - 0.3
    assert quality(SCENE, replace(weighted, weights=None), name) < without - 3


def test_masks_take_weights_too():
    masks = np.random.default_rng(0).integers(0, 2, (400, SCENE.size)).astype(np.float32)
    clean = replace(measure(SCENE, mask_plan(Size(32, 32), np.arange(400), [masks])), noise=30.0)
    weighted = spoiled(clean, 1e-4)
    assert quality(SCENE, weighted) > quality(SCENE, clean) - 0.5
    assert quality(SCENE, replace(weighted, weights=None)) < quality(SCENE, clean) - 3


def test_only_each_value_s_variance_matters():
    weighted = spoiled(readings_of(SCENE, noise=5), 0.01)
    restated = replace(weighted, weights=16 * weighted.weights, noise=4 * weighted.noise)
    np.testing.assert_allclose(solve(restated), solve(weighted), atol=0.01)


def test_values_that_all_have_no_weight_are_refused():
    with pytest.raises(InputError, match="no readings"):
        solve(replace(readings_of(SCENE), weights=np.zeros(256)))


def test_a_noise_that_is_only_a_floor_is_raised_to_what_the_picture_shows():
    scene = landscape()
    true = readings_of(scene, noise=15)
    understated = replace(true, noise=true.noise / 5)
    raised = quality(scene, replace(understated, is_noise_a_floor=True))
    assert raised > max(quality(scene, true) - 0.3, quality(scene, understated) + 1)


def test_through_a_psf_a_floor_is_raised_in_over_half_a_set_too():
    scene, optics = landscape(64, 64), Optics(PSF)
    exact = readings_of(scene, ratio=0.6)
    values = np.empty(len(exact.plan.rows), np.float32)
    camera_operator(exact.plan, optics).forward(np.float32(scene).ravel(), values)
    draws = np.random.default_rng(1).normal(0, 640, (1, len(values)))
    values = values * exact.plan.operator().gain + draws
    true = replace(exact, values=values, optics=optics, noise=640, is_noise_a_floor=True)
    stated = quality(scene, replace(true, is_noise_a_floor=False))
    assert quality(scene, true) > stated - 1 > 25
    assert quality(scene, replace(true, noise=160)) > stated - 1


def test_an_export_keeps_the_weights_and_the_optics(tmp_path):
    optics = Optics(Psf(Spread(1.5, 1), Spread(1, 2, 0.2)), np.full((32, 32), 0.5, np.float32))
    weights = np.linspace(2, 0.5, 256)
    table = write_readings(
        tmp_path, replace(readings_of(SCENE, noise=5), optics=optics, weights=weights), None
    )
    loaded = load_source(table, TableOptions()).preprocessed.measurements
    assert loaded.optics.psf == optics.psf
    np.testing.assert_array_equal(loaded.optics.vignetting, optics.vignetting)
    np.testing.assert_array_equal(loaded.weights, weights)
    table.with_suffix(".weights.npy").write_text("damaged")
    with pytest.raises(InputError, match="has_weights"):
        load_source(table, TableOptions())


def test_large_values_are_fitted_though_their_errors_are_larger():
    clean = readings_of(SCENE, ratio=0.4, noise=5)
    weights = 1 / (1 + (0.05 * clean.values[0] / clean.noise) ** 2)
    assert weights.min() < 0.01
    assert quality(SCENE, replace(clean, weights=weights)) > quality(SCENE, clean) - 0.2
