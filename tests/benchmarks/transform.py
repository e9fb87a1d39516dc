"""`kernels.fwht` beside fht-cpu, in place on the same array."""

from functools import partial

import numpy as np
from fht_cpu import fht

from kernels import fwht
from kernels.arrays import aligned_zeros
from tests.benchmarks.timing import side_by_side


def main():
    powers = range(12, 21)
    print("our time over fht-cpu's (at most 0.8 up to 2^16, and under 1 above)")
    print(" " * 20, *(f"2^{power}" for power in powers))
    for label, skew in (("on a cache line", 0), ("16 bytes past one", 4)):
        ratios = []
        for power in powers:
            values = aligned_zeros(skew + 2**power)[skew:]
            values[:] = np.random.default_rng(0).standard_normal(2**power)
            expected = fht(values, inplace=False)
            fwht(values)
            np.testing.assert_allclose(values, expected, atol=0.01)
            # Zeros stay finite however often they are transformed, and take the same time.
            values.fill(0)
            rivals = partial(fwht, values), partial(fht, values)
            ours, theirs = side_by_side(*rivals, rounds=51, repeats=2 ** (21 - power))
            ratios.append(f"{ours / theirs:.2f}")
        print(f"{label:20}", *ratios)


if __name__ == "__main__":
    main()
