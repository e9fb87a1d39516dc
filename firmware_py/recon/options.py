"""Which solver to run, and how. This imports neither NumPy nor Numba, so that it loads fast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from firmware_py.base.errors import InputError
from firmware_py.recon.registry import DEFAULT_SOLVER, PRIORS, SOLVERS

MOST_ITERATIONS = 9999

PriorFunction = Callable[[Any, float], Any]
"""A user's own prior: from a (height, width) array and a strength, to another such array."""


@dataclass(frozen=True)
class SolverOptions:
    """A solver's name and flags. None stands for the solver's own default."""

    name: str = DEFAULT_SOLVER
    iterations: int | None = None
    step: float | None = None
    accelerate: bool = False
    cluster: bool = False
    threads: int | None = None
    """None for every core. The picture does not depend on it."""
    prior: str | PriorFunction | None = None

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
        if not (callable(self.prior) or self.prior in (None, *PRIORS)):
            names = ", ".join(PRIORS)
            raise InputError(f"there is no prior {self.prior!r}: use a function or one of {names}.")
        if self.cluster and self.prior:
            raise InputError("cluster chooses the prior: give only one of the two.")
