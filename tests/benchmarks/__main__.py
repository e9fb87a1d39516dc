"""`make bench`: every speed and memory benchmark, with the widest vectors and with 128-bit ones.

Give the names of some to run only those.
"""

import os
import subprocess
import sys

from firmware_py.evaluation.speed import name_machine

NAMES = (
    "transform",
    "iteration",
    "variation",
    "groups",
    "scaling",
    "limits",
    "memory",
    "frame_loop",
    "frame_period",
    "startup",
    "neon",
)
# It makes ARM's code, whatever this machine's vectors are.
NATIVE_ONLY = {"neon"}


def main():
    print(name_machine())
    for target in ({}, {"NUMBA_CPU_NAME": "generic"}):
        # The peers get one core, as we do wherever a benchmark does not say otherwise.
        environment = os.environ | target | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        for name in sys.argv[1:] or NAMES:
            if target and name in NATIVE_ONLY:
                continue
            print(f"\n{name}, {target.get('NUMBA_CPU_NAME', 'native')}", flush=True)
            command = [sys.executable, "-m", f"tests.benchmarks.{name}"]
            subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    main()
