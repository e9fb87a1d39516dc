import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernels import fwht
from tests.kernels import references


def test_the_transform_is_sylvesters_matrix_in_natural_order():
    numbers = np.arange(256)
    matrix = np.eye(256, dtype=np.float32)
    for row in matrix:
        fwht(row)
    odd = np.bitwise_count(numbers[:, None] & numbers) % 2
    assert np.array_equal(matrix, np.where(odd, -1, 1))


@pytest.mark.parametrize("bits", range(21))
def test_whole_numbers_transform_exactly_at_every_length(bits):
    values = np.random.default_rng(bits).integers(-7, 8, 1 << bits).astype(np.float32)
    expected = references.hadamard(values)
    fwht(values)
    assert np.array_equal(values, expected)


@given(bits=st.integers(0, 15), offset=st.integers(1, 17), seed=st.integers(0, 99))
def test_a_slice_anywhere_in_memory_is_transformed_and_its_neighbours_are_not(bits, offset, seed):
    memory = np.random.default_rng(seed).standard_normal((1 << bits) + 40, np.float32)
    part = slice(offset, offset + (1 << bits))
    expected = memory.copy()
    expected[part] = references.hadamard(memory[part])
    fwht(memory[part])
    assert np.allclose(memory, expected, rtol=0, atol=1e-5 * 2 ** (bits / 2))


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ([1.0, 2.0], TypeError, "not a list"),
        (np.zeros(8), TypeError, "float64"),
        (np.zeros(8, ">f4"), TypeError, ">f4"),
        (np.zeros((4, 4), np.float32), ValueError, "one-dimensional"),
        (np.zeros(12, np.float32), ValueError, "power of two, not 12"),
        (np.zeros(0, np.float32), ValueError, "power of two, not 0"),
        (np.zeros(16, np.float32)[::2], ValueError, "contiguous"),
        (np.frombuffer(bytes(32), np.float32), ValueError, "read-only"),
    ],
)
def test_an_array_that_cannot_be_transformed_in_place_is_refused(values, error, words):
    with pytest.raises(error, match=words):
        fwht(values)
