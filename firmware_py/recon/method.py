"""The interface of a method: the iteration that a solver runs on each colour channel."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

from firmware_py.recon.channel import Channel
from firmware_py.recon.options import SolverOptions
from kernels.arrays import Floats


class Method(ABC):
    """Reconstructs one channel. Its constructor takes all its memory, and solves nothing."""

    default_iterations: ClassVar[int]
    uses_noise = True
    """Whether unknown noise is worth estimating for it. If not, `start` is given 0."""

    picture: Floats
    """(cells,): the best picture so far."""
    shrunk: Floats
    """(cells,): the prior's latest output. The paper takes its residual for the noise."""

    def __init__(self, channel: Channel, options: SolverOptions) -> None:
        self._channel, self.iterations = channel, options.iterations or self.default_iterations

    @abstractmethod
    def start(self, noise: float) -> None:
        """Prepare the first iteration. `noise` is the standard deviation of one reading."""

    @abstractmethod
    def iterate(self, number: int) -> None:
        """Run an iteration. They count from 1, and a caller may go on past `iterations`."""

    def join_colours(self, methods: Sequence[Self]) -> None:  # noqa: B027
        """Look at every channel's method. Called on the first of them before each iteration."""
