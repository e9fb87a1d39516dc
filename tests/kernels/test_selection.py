import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kernels.selection import find_smallest, nth_smallest

# Few distinct values, so that there are ties.
magnitudes = st.lists(
    st.floats(0, 2.0**100, width=32) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=80
)


@given(magnitudes, st.data())
def test_the_nth_smallest_is_where_sorting_puts_it(values, data):
    n = data.draw(st.integers(0, len(values)))
    assert nth_smallest(np.array(values, np.float32), n) == [0, *sorted(values)][n]


@given(magnitudes, st.data())
def test_the_smallest_are_those_that_a_stable_sort_puts_first(values, data):
    places = np.zeros(data.draw(st.integers(1, len(values))), np.uint32)
    find_smallest(np.array(values, np.float32), places)
    assert sorted(places) == sorted(np.argsort(values, kind="stable")[: len(places)])
