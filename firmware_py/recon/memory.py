"""How much memory a solver takes, known before it is built and without loading Numba."""

from firmware_py.base.arrays import next_power_of_two
from firmware_py.base.size import Size
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.registry import SOLVERS

# For each cell of `slope --cluster`, in grey and in colour. A test holds all these to the truth.
_CLUSTER_BYTES = (64, 164)
# The margins of bands and each thread's scratch take about as much as this many more rows.
_EXTRA_ROWS = 128
_BYTES_PER_COLUMN = 4
_BYTES_PER_PATTERN = 64
_FIXED_BYTES = 1_000_000
# `damp` has a prior for each channel, whose scratch adds up over the bands of a small picture.
_DAMP_BAND_BYTES = 2_500_000
# The optics' factors for each cell, and checking the PSF.
_OPTICS_BYTES, _SPECTRUM_CELLS = 20, 256 * 256


def for_channels(grey_and_colour: tuple[int, int], channels: int) -> int:
    """A cost for so many channels, on the line through those for one and for three."""
    grey, colour = grey_and_colour
    return grey + (colour - grey) * (channels - 1) // 2


def solver_bytes(size: Size, patterns: int, channels: int, options: SolverOptions) -> int:
    """An upper bound on the bytes that a solver allocates, with its default prior."""
    per_cell = _CLUSTER_BYTES if options.cluster else SOLVERS[options.name].bytes_per_cell
    columns = next_power_of_two(size.width) * next_power_of_two(size.height)
    return (
        _FIXED_BYTES * max(channels // 3, 1)
        + _DAMP_BAND_BYTES * channels * (options.name == "damp" and channels > 3)
        + for_channels(per_cell, channels) * size.width * (size.height + _EXTRA_ROWS)
        + _BYTES_PER_COLUMN * columns
        + _BYTES_PER_PATTERN * patterns
    )


def optics_bytes(size: Size) -> int:
    """The bytes that the PSF and the vignetting add to a solver, at most."""
    return (
        _OPTICS_BYTES * size.cells
        + 32 * min(size.cells, _SPECTRUM_CELLS)
        + 8 * (size.width**2 + size.height**2)
    )
