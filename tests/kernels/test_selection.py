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


@given(magnitudes, st.integers(1, 2400), st.integers(1, 100))
def test_the_smallest_are_those_that_sorting_puts_first(choices, length, count):
    random = np.random.default_rng(length)
    values = (random.choice(choices, length) * random.integers(1, 999, length)).astype(np.float32)
    places = np.zeros(min(count, length), np.uint32)
    find_smallest(values, np.empty_like(values), places)
    assert len(set(places)) == len(places)
    assert sorted(values[places]) == sorted(values)[: len(places)]
