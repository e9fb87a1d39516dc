"""Linear algebra on flat arrays. Lengths and indices are the caller's to check."""

import numpy as np

from kernels.arrays import Floats, Indices
from kernels.compiler import kernel


@kernel
def combine(a: float, x: Floats, b: float, y: Floats) -> None:
    """y = a x + b y."""
    of_x, of_y = np.float32(a), np.float32(b)
    for i in range(len(y)):
        y[i] = of_x * x[i] + of_y * y[i]


@kernel
def dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += float(np.float64(x[i]) * y[i])
    return total


def energy(values: Floats) -> float:
    """The sum of squares."""
    return dot(values, values)


@kernel
def gather(source: Floats, indices: Indices, scale: float, out: Floats) -> None:
    """out = scale * source[indices]."""
    factor = np.float32(scale)
    for i in range(len(indices)):
        out[i] = factor * source[indices[i]]


@kernel
def scatter(source: Floats, indices: Indices, out: Floats) -> None:
    """The adjoint of `gather`: out[indices] = source, summed where they repeat, and 0 elsewhere."""
    for i in range(len(out)):
        out[i] = 0
    for i in range(len(indices)):
        out[indices[i]] += source[i]
