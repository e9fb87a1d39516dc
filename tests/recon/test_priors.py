"""What holds for every prior, and for a user's own."""

import numpy as np
import pytest

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.evaluation.quality import psnr
from firmware_py.recon.registry import PRIORS, SOLVERS
from firmware_py.recon.solver import _load
from firmware_py.recon.threads import Threads
from tests.recon.scenes import landscape, quality, readings_of, solve

every_prior = pytest.mark.parametrize("prior", PRIORS)
every_solver = pytest.mark.parametrize("name", SOLVERS)


def denoised(prior, picture, strength, in_place=False):
    picture = picture.ravel().copy()
    out = picture if in_place else np.empty_like(picture)
    _load("priors", PRIORS[prior])(Size(51, 37), 0.25, Threads())(picture, strength, out)
    return out.reshape(37, 51)


@every_prior
def test_it_removes_noise_by_its_strength_also_in_place(prior):
    scene = landscape(51, 37)
    noisy = scene + np.random.default_rng(0).normal(0, 10, scene.shape).astype(np.float32)
    # Clusters and total variation move a picture further at one strength than the others do.
    best = max(psnr(denoised(prior, noisy, strength), scene) for strength in (6.0, 12.0))
    assert best > psnr(noisy, scene) + 1.5
    assert np.std(denoised(prior, noisy, 0.1) - noisy) < 0.5
    np.testing.assert_array_equal(denoised(prior, noisy, 8.0, True), denoised(prior, noisy, 8.0))


@every_solver
@every_prior
def test_any_solver_beats_the_plain_inverse_with_any_prior(name, prior):
    scene = landscape(32, 32)
    measurements = readings_of(scene, "permuted", 0.3)
    gain = quality(scene, measurements, name, prior=prior) - quality(scene, measurements, "linear")
    assert gain > (0 if name == "linear" else 3)


@every_solver
def test_naming_the_default_prior_changes_nothing(name):
    measurements = readings_of(landscape(16, 16))
    named = solve(measurements, name, prior=SOLVERS[name].prior)
    np.testing.assert_array_equal(named, solve(measurements, name))


@every_solver
def test_a_function_is_called_in_the_pictures_own_unit(name):
    def first_call(scene):
        calls = []
        solve(readings_of(scene), name, iterations=1, prior=lambda *a: calls.append(a) or a[0])
        return calls[0]

    scene = landscape(32, 16)
    (picture, strength), (_, larger) = first_call(scene), first_call(1024 * scene)
    assert picture.shape == scene.shape
    assert picture.mean() == pytest.approx(scene.mean(), rel=0.02)
    assert larger == pytest.approx(1024 * strength, rel=1e-3)


@pytest.mark.parametrize("spoil", [np.ravel, lambda a: None, lambda a: a * np.nan, np.fft.fft2])
def test_a_function_that_returns_no_picture_is_refused(spoil):
    with pytest.raises(InputError, match=r"the prior must return .* \(8, 16\)"):
        solve(readings_of(landscape(16, 8)), prior=lambda picture, _: spoil(picture))
