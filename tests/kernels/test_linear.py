import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernels.arrays import aligned_zeros
from kernels.linear import combine, combine_three, energy, extrapolate, gather, rectify, scatter

lengths = st.integers(1, 200)


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length, np.float32)


@given(lengths, st.floats(-2, 2), st.floats(-2, 2))
def test_combine_matches_numpy(length, a, b):
    x, y = noise(length), noise(length, 1)
    expected = a * x + b * y
    combine(a, x, b, y)
    assert np.allclose(y, expected, atol=1e-5)


@given(lengths, st.floats(-2, 2), st.floats(-2, 2))
def test_the_fused_steps_match_numpy(length, a, b):
    x, y, z, ahead = (noise(length, seed) for seed in range(4))
    expected = a * x + b * y + 3 * z
    combine_three(a, x, b, y, 3.0, z)
    assert np.allclose(z, expected, atol=1e-5)
    extrapolate(x, y, a, z, ahead)
    assert np.allclose([z, ahead], [x + y, x + y + a * (x + y - expected)], atol=1e-4)
    rectify(a, z, b)
    assert np.allclose(z, np.maximum(a * (x + y) + b, 0), atol=1e-5)


@given(lengths)
def test_energy_does_not_overflow_float32(length):
    values = noise(length) * np.float32(1e30)
    assert energy(values) == pytest.approx(np.sum(values.astype(np.float64) ** 2))


@given(st.lists(st.integers(0, 29), min_size=1, max_size=60))
def test_gather_and_scatter_match_numpy_where_indices_repeat(places):
    indices, source, taken = np.array(places, np.uint32), noise(30), noise(len(places))
    gather(source, indices, 2.0, taken)
    assert np.array_equal(taken, 2 * source[indices])
    scatter(taken, indices, 0.5, source)
    assert np.allclose(source, np.bincount(places, taken, 30) / 2, atol=1e-4)


@given(lengths)
def test_kernel_memory_starts_on_a_cache_line(length):
    assert aligned_zeros(length, 3).ctypes.data % 64 == 0
