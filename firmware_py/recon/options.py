"""Which solver to run, and how. This imports neither NumPy nor Numba, so that it loads fast."""

from dataclasses import dataclass

from firmware_py.choices import DEFAULT_SOLVER, SOLVERS
from firmware_py.errors import InputError

__all__ = ["DEFAULT_SOLVER", "MOST_ITERATIONS", "SOLVERS", "SolverOptions"]

MOST_ITERATIONS = 9999


@dataclass(frozen=True)
class SolverOptions:
    name: str = DEFAULT_SOLVER
    iterations: int | None = None
    step: float | None = None
    accelerate: bool = False
    cluster: bool = False
    threads: int | None = None
    """None for every core. The picture does not depend on it."""

    def __post_init__(self) -> None:
        if self.name not in SOLVERS:
            raise InputError(f"there is no solver {self.name!r}: use one of {', '.join(SOLVERS)}.")
        if self.iterations is not None and not 1 <= self.iterations <= MOST_ITERATIONS:
            raise InputError(
                f"--iterations is {self.iterations}, but must be 1 to {MOST_ITERATIONS}."
            )
        if self.step is not None and not 0 < self.step <= 2:
            raise InputError(f"--step is {self.step:g}, but must be above 0 and at most 2.")
        for flag in ("step", "accelerate", "cluster"):
            if self.name != "slope" and getattr(self, flag):
                raise InputError(f"--{flag} does not apply to {self.name}: add --solver slope.")
