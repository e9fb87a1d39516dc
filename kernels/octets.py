"""Eight vectors at a time: few enough to stay in registers through a transform."""

import math
from typing import TypeAlias

from kernels.arrays import Floats
from kernels.compiler import inline
from kernels.vector import Vector, load, splat, store

Octet: TypeAlias = tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector, Vector]

_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (math.cos(k * math.pi / 16) / 2 for k in range(1, 8))


@inline
def zero_octet() -> Octet:
    zero = splat(0.0)
    return zero, zero, zero, zero, zero, zero, zero, zero


@inline
def load_octet(array: Floats, start: int, stride: int) -> Octet:
    return (
        load(array, start),
        load(array, start + stride),
        load(array, start + 2 * stride),
        load(array, start + 3 * stride),
        load(array, start + 4 * stride),
        load(array, start + 5 * stride),
        load(array, start + 6 * stride),
        load(array, start + 7 * stride),
    )


@inline
def store_octet(array: Floats, start: int, stride: int, octet: Octet) -> None:
    store(array, start, octet[0])
    store(array, start + stride, octet[1])
    store(array, start + 2 * stride, octet[2])
    store(array, start + 3 * stride, octet[3])
    store(array, start + 4 * stride, octet[4])
    store(array, start + 5 * stride, octet[5])
    store(array, start + 6 * stride, octet[6])
    store(array, start + 7 * stride, octet[7])


@inline
def hadamard(octet: Octet) -> Octet:
    a, b, c, d, e, f, g, h = octet
    a, b, c, d, e, f, g, h = a + b, a - b, c + d, c - d, e + f, e - f, g + h, g - h
    a, b, c, d, e, f, g, h = a + c, b + d, a - c, b - d, e + g, f + h, e - g, f - h
    return a + e, b + f, c + g, d + h, a - e, b - f, c - g, d - h


@inline
def dct(octet: Octet) -> Octet:
    """The orthonormal DCT-II, split into its even and odd halves."""
    a, b, c, d, e, f, g, h = octet
    o1, o3, o5, o7 = _odd_half(a - h, b - g, c - f, d - e)
    a, b, c, d = a + h, b + g, c + f, d + e
    a, b, c, d = a + d, b + c, b - c, a - d
    return (a + b) * _C4, o1, d * _C2 + c * _C6, o3, (a - b) * _C4, o5, d * _C6 - c * _C2, o7


@inline
def inverse_dct(octet: Octet) -> Octet:
    e0, o1, e2, o3, e4, o5, e6, o7 = octet
    h, g, f, e = _odd_half(o1, o3, o5, o7)
    a, b, c, d = (e0 + e4) * _C4, (e0 - e4) * _C4, e2 * _C6 - e6 * _C2, e2 * _C2 + e6 * _C6
    a, b, c, d = a + d, b + c, b - c, a - d
    return a + h, b + g, c + f, d + e, d - e, c - f, b - g, a - h


@inline
def _odd_half(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """A symmetric matrix, so it serves both directions."""
    return (
        a * _C1 + b * _C3 + c * _C5 + d * _C7,
        a * _C3 - b * _C7 - c * _C1 - d * _C5,
        a * _C5 - b * _C1 + c * _C7 + d * _C3,
        a * _C7 - b * _C5 + c * _C3 - d * _C1,
    )
