"""How an iteration's time goes with threads and with the picture's size."""

from functools import partial

from firmware_py.recon.crew import Crew
from kernels.arrays import aligned_zeros
from kernels.vector import LANES
from tests.benchmarks.limits import multiply_add
from tests.benchmarks.problems import photograph, solver_for
from tests.benchmarks.timing import side_by_side

# Each layout of `best` once.
ITERATIONS = {"fast": 10, "best": 7}


def times(name, *solvers):
    rounds = 25 if name == "fast" else 5
    return side_by_side(
        *(each.iterate for each in solvers), rounds=rounds, repeats=ITERATIONS[name]
    )


def main():
    # A virtual machine's two cores are not always worth two.
    busy = aligned_zeros(2, 16 * LANES)
    crews = (partial(Crew(n).run, lambda _, worker: multiply_add(busy[worker]), 40) for n in (1, 2))
    one, two = side_by_side(*crews, rounds=25, repeats=3)
    print(f"bare arithmetic: two threads are {one / two:.2f} times as fast as one")
    for name in ITERATIONS:
        one, two = times(name, *(solver_for(photograph(512), name, threads) for threads in (1, 2)))
        print(f"{name}: two threads are {one / two:.2f} times as fast as one, at 512x512 (1.6)")
        sizes = (256, 256), (1024, 1024), (302, 217), (257, 257)
        small, large, *odd = times(name, *(solver_for(photograph(*size), name) for size in sizes))
        print(f"{name}: 1024x1024 takes {large / small:.1f} times as long as 256x256 (20)")
        print(f"{name}: 302x217 takes {odd[0] / small:.2f} times, and 257x257 {odd[1] / small:.2f}")


if __name__ == "__main__":
    main()
