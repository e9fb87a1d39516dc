import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from kernels.wavelet import merge, split

# The published filters, from the middle outwards.
COARSE = [0.852698679009, 0.377402855613, -0.110624404418, -0.023849465020, 0.037828455507]
FINE = [0.788485616406, -0.418092273222, -0.040689417609, 0.064538882629, 0]

corners = given(st.integers(2, 40), st.integers(1, 40), st.integers(0, 3))


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def filtered(picture):
    windows = sliding_window_view(np.pad(picture.T, ((0, 0), (4, 4)), "reflect"), 9, axis=1)
    coarse, fine = (windows @ np.r_[taps[:0:-1], taps] for taps in (COARSE, FINE))
    return np.hstack([coarse[:, ::2], fine[:, 1::2]])


@corners
def test_a_split_is_the_filters_on_a_mirrored_corner(rows, columns, margin):
    picture, bands = noise(rows + margin, columns + margin), noise(columns + margin, rows + margin)
    expected = bands.copy()
    expected[:columns, :rows] = filtered(picture[:rows, :columns])
    split(picture, rows, columns, bands)
    np.testing.assert_allclose(bands, expected, atol=1e-5)


@corners
def test_a_merge_undoes_a_split(rows, columns, margin):
    original = noise(rows + margin, columns + margin)
    picture, bands = original.copy(), noise(columns + margin, rows + margin)
    split(picture, rows, columns, bands)
    picture[:rows, :columns] = np.nan
    merge(bands, rows, columns, picture)
    np.testing.assert_allclose(picture, original, atol=1e-5)
