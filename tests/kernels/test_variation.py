import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kernels.variation import add_divergence, follow_gradient

shapes = st.tuples(st.integers(1, 20), st.integers(1, 70))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def gradient(picture):
    """(2, height, width): the steps down and across from each cell, or zero at the border."""
    picture = picture.astype(np.float64)
    return np.stack([np.diff(picture, axis=k, append=picture.take([-1], k)) for k in (0, 1)])


def on_edges(vectors):
    """A field as the kernels hold it."""
    down, across = vectors.astype(np.float32)
    return np.pad(down, ((1, 0), (0, 0))), np.pad(across, ((0, 0), (1, 0)))


@given(shapes, st.floats(0, 2))
def test_following_the_gradient_matches_numpy(shape, step):
    picture, vectors = noise(*shape), gradient(noise(*shape, seed=1)) / 3
    field = on_edges(vectors)
    follow_gradient(picture, step, *field)
    vectors += step * gradient(picture)
    expected = on_edges(vectors / np.maximum(np.hypot(*vectors), 1))
    for actual, wanted in zip(field, expected, strict=True):
        np.testing.assert_allclose(actual, wanted, atol=1e-5)


@given(shapes, st.floats(0, 2))
def test_adding_the_divergence_matches_numpy(shape, weight):
    noisy, out = noise(*shape), noise(*shape)
    down, across = on_edges(gradient(noise(*shape, seed=1)))
    add_divergence(noisy, weight, down, across, out)
    expected = noisy + weight * (np.diff(down, axis=0) + np.diff(across, axis=1))
    np.testing.assert_allclose(out, np.maximum(expected, 0), atol=1e-5)


def test_in_turn_they_lower_a_step_by_the_weight_over_its_width():
    noisy = np.tile(np.float32([1, 1, 1, 1, 5, 5]), (3, 1))
    field, out = on_edges(np.zeros((2, *noisy.shape))), noisy.copy()
    for _ in range(500):
        follow_gradient(out, 1 / 8, *field)
        add_divergence(noisy, 1.0, *field, out)
    np.testing.assert_allclose(out, np.where(noisy == 1, 1 + 1 / 4, 5 - 1 / 2), atol=1e-4)
