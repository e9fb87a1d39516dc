"""The interface of a linear operator: a matrix that is applied, and never formed."""

from abc import ABC, abstractmethod

from firmware_py.base.size import Size
from kernels.arrays import Floats, aligned_zeros


class LinearOperator(ABC):
    """A matrix A from a flat float32 picture to `count` values.

    Both products write into the caller's array, and allocate nothing.
    """

    size: Size
    count: int
    gain = 1.0
    """A has rows of about unit length, and `gain` times A gives the values of `Measurements`."""
    orthogonal = False
    """Whether the rows are. A projection then needs no iteration."""
    row_energies: Floats | float = 1.0
    """The rows' squared lengths: exactly if they are orthogonal, and else roughly."""
    psf_losses: Floats | float = 0.0
    """The share of each row's length that a PSF has taken."""

    @abstractmethod
    def forward(self, picture: Floats, out: Floats) -> None:
        """out = A picture, from (cells,) to (count,)."""

    @abstractmethod
    def adjoint(self, values: Floats, out: Floats) -> None:
        """out = the transpose of A times `values`, from (count,) to (cells,)."""

    def smoothness(self) -> float:
        """The correlation of neighbouring cells in the smoothest pattern but the all-open one.

        Solvers take longer steps below 1, so 1 is always safe.
        """
        return 1.0

    def __matmul__(self, first: "LinearOperator") -> "LinearOperator":
        """The product: `first` takes a picture to a picture, which this then measures."""
        return _Product(self, first)

    def _check(self, picture: Floats, values: Floats) -> None:
        """Raise ValueError for arrays of the wrong shape, since kernels check no index."""
        if picture.shape != (self.size.cells,) or values.shape != (self.count,):
            raise ValueError(
                f"A is for {self.size.cells} cells and {self.count} values, "
                f"not shapes {picture.shape} and {values.shape}"
            )


class _Product(LinearOperator):
    def __init__(self, second: LinearOperator, first: LinearOperator) -> None:
        self._second, self._first, self._between = second, first, aligned_zeros(first.count)
        self.size, self.count, self.gain = first.size, second.count, second.gain * first.gain
        self.row_energies = second.row_energies

    def forward(self, picture: Floats, out: Floats) -> None:
        self._first.forward(picture, self._between)
        self._second.forward(self._between, out)

    def adjoint(self, values: Floats, out: Floats) -> None:
        self._second.adjoint(values, self._between)
        self._first.adjoint(self._between, out)
