import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from tests.recon.scenes import landscape, pictures, qualities, quality, readings_of

DCT = np.cos(np.pi * np.outer(np.arange(8), np.arange(8) + 0.5) / 8) / 2
DCT[0] /= np.sqrt(2)


def shrink(picture, kept):
    """Soft-threshold the DCT of every patch so as to keep a share of it, and average them."""
    padded = np.pad(picture, 7, "symmetric")
    coefficients = DCT @ sliding_window_view(padded, (8, 8)) @ DCT.T
    threshold = np.quantile(abs(coefficients), 1 - kept)
    coefficients -= coefficients.clip(-threshold, threshold)
    patches = DCT.T @ coefficients @ DCT
    sums = np.zeros_like(padded)
    for y, x in np.ndindex(8, 8):
        sums[y : y + patches.shape[0], x : x + patches.shape[1]] += patches[:, :, y, x]
    return sums[7:-7, 7:-7] / 64


def algorithm_1(measurements, step, accelerate, iterations):
    """With the matrix written out."""
    plan, readings = measurements.plan, measurements.values[0]
    matrix = np.array([2.0 * plan.pattern(row).ravel() - 1 for row in plan.rows])
    inverse = np.linalg.pinv(matrix)
    picture, target = inverse @ readings, readings
    for _ in range(iterations):
        if accelerate:
            target = target + readings - matrix @ picture
        picture = picture + step * inverse @ (target - matrix @ picture)
        picture = shrink(picture.reshape(plan.size.shape), len(readings) / plan.size.cells).ravel()
        yield picture.reshape(plan.size.shape)


@pytest.mark.parametrize(
    ("options", "step"), [({}, 1.5), ({"step": 0.5}, 0.5), ({"accelerate": True}, 1.0)]
)
def test_every_iteration_is_that_of_the_papers_algorithm(options, step):
    measurements = readings_of(landscape(32, 16), "permuted", 0.2)
    expected = algorithm_1(measurements, step, "accelerate" in options, 10)
    actual = pictures(measurements, "slope", iterations=10, **options)
    # The product finds its threshold from a histogram.
    np.testing.assert_allclose(list(actual), list(expected), atol=0.1)


@pytest.mark.parametrize("step", [0.5, 1.0, 1.5])
def test_the_error_never_rises(step):
    scene = landscape(128, 128)
    steps = np.diff(qualities(scene, readings_of(scene, "permuted", 0.05), "slope", step=step))
    assert steps.min() > 0


def test_accumulating_the_residual_gives_a_better_picture():
    scene = landscape()
    measurements = readings_of(scene, "permuted", 0.1)
    plain = quality(scene, measurements, "slope")
    assert quality(scene, measurements, "slope", accelerate=True) > plain + 1
