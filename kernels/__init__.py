"""Numba kernels. They work in float32 on the caller's memory, and allocate nothing."""

from kernels.hadamard import fwht

__all__ = ["fwht"]
