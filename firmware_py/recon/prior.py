"""The interface of a prior: a denoiser that pulls a picture towards what scenes look like."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from firmware_py.base.size import Size
from firmware_py.recon.threads import Threads
from kernels.arrays import Floats


class Prior(ABC):
    """For flat float32 pictures of one size, of which there are `ratio` readings for each cell.

    A subclass takes all its memory when it is built.
    """

    def __init__(self, size: Size, ratio: float, pool: Threads) -> None:
        self._size, self._ratio, self._pool = size, ratio, pool

    @abstractmethod
    def __call__(self, picture: Floats, strength: float, out: Floats) -> float | None:
        """Write the denoised `picture` to `out`, which may be the same array. Both are (cells,).

        `strength` is above zero, in the picture's unit: about the size of the errors to remove.
        A prior that raises it gives back the strength that it used.
        """

    def guide(self, pictures: Sequence[Floats]) -> None:  # noqa: B027
        """Offer cleaner pictures of the scene, for a prior that learns its structure from them."""
