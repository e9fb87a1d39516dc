"""slopecam from Python. The names in `__all__` keep working for good: see docs/python.md.

They take and give only arrays and plain values, so that all behind them is free to change.
"""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from operator import index
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_py.base.arrays import Doubles, Integers, next_power_of_two
from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.base.size import Size
from firmware_py.camera.python import open_camera
from firmware_py.inputs.load import load_source
from firmware_py.inputs.source import TableOptions
from firmware_py.model import measurements as internal
from firmware_py.model.camera import camera_operator
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.patterns.hadamard import HadamardPlan
from firmware_py.patterns.masks import mask_plan
from firmware_py.patterns.plan import Plan, count_patterns, make_plan
from firmware_py.recon.options import PriorFunction, SolverOptions
from firmware_py.recon.registry import DEFAULT_SOLVER
from firmware_py.store.index import follow_alias
from kernels.arrays import Floats

__all__ = [
    "InputError",
    "Measurements",
    "Operator",
    "SlopecamError",
    "load",
    "open_camera",
    "solve",
]

_Path = str | os.PathLike[str]
# Grey, colour, and an AS7341's bands.
_LAST_AXES = ((), (3,), (9,))


class Operator:
    """The matrix from a picture to its values: +1 where a pattern is open, -1 where it is not.

    Give `ratio` for one of slopecam's pattern sets, or Hadamard `rows` of your own. With `masks`,
    (patterns, height, width), a value is a mask times the picture.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        ratio: float | None = None,
        *,
        patterns: str = "variable",
        seed: int = 0,
        rows: ArrayLike | None = None,
        permutation: ArrayLike | None = None,
        masks: ArrayLike | None = None,
    ) -> None:
        size = _size_of(shape)
        if masks is not None:
            if not (ratio is None and rows is None and permutation is None):
                raise InputError("give masks without a ratio, rows or a permutation.")
            self._adopt(_plan_of_masks(size, np.asarray(masks)))
        elif ratio is not None and rows is None and permutation is None:
            self._adopt(make_plan(patterns, size, count_patterns(size, ratio), seed))
        elif ratio is None and rows is not None:
            self._adopt(_own_plan(size, rows, permutation))
        else:
            raise InputError("give either a ratio, or rows with or without a permutation.")

    def _adopt(self, plan: Plan, optics: Optics = IDEAL_OPTICS) -> None:
        self._plan, self._optics, self._unit = plan, optics, camera_operator(plan, optics)

    @property
    def shape(self) -> tuple[int, int]:
        """The picture's height and width."""
        return self._plan.size.shape

    @property
    def rows(self) -> Integers:
        """The pattern of each value."""
        return self._plan.rows.copy()

    def forward(self, picture: ArrayLike) -> Doubles:
        """From (height, width) to (patterns,), with a last axis of 3 for colour or 9 for bands.

        That of a capture in colour through the panel takes (height, width, 3) to (patterns,).
        """
        light = _checked(picture, shape := self._plan.shape, "picture")
        return self._apply(self._unit.forward, light, shape, (self._unit.count,))

    def adjoint(self, values: ArrayLike) -> Doubles:
        """The transpose of `forward`, which is not its inverse."""
        shape = (self._unit.count,)
        checked = _checked(values, shape, "values")
        return self._apply(self._unit.adjoint, checked, shape, self._plan.shape)

    def _apply(
        self,
        product: Callable[[Floats, Floats], None],
        array: Doubles,
        before: tuple[int, ...],
        after: tuple[int, ...],
    ) -> Doubles:
        # The kernels are float32, whose range a caller's unit need not suit.
        scale = float(np.abs(array).max()) or 1.0
        planes = np.ascontiguousarray(array.reshape(math.prod(before), -1).T / scale, np.float32)
        results = np.empty((len(planes), math.prod(after)), np.float32)
        for plane, result in zip(planes, results, strict=True):
            product(plane, result)
        shape = after + array.shape[len(before) :]
        return results.T.reshape(shape).astype(np.float64) * (scale * self._unit.gain)


class Measurements:
    """An operator's values. `noise` is the standard deviation of one, or None if unknown."""

    def __init__(self, operator: Operator, values: ArrayLike, noise: float | None = None) -> None:
        if noise is not None and not 0 <= noise < math.inf:
            raise InputError(f"the noise is {noise}, but must be 0 or more, or None if unknown.")
        count = len(operator.rows)
        channels = _checked(values, (count,), "values").reshape(count, -1).T.copy()
        if operator._plan.is_colour and len(channels) > 1:
            raise InputError(f"these patterns are in colour, so the values need shape ({count},).")
        self._operator = operator
        self._inner = internal.Measurements(
            operator._plan, channels, noise, optics=operator._optics
        )

    @property
    def operator(self) -> Operator:
        return self._operator

    @property
    def values(self) -> Doubles:
        """(patterns,), or (patterns, 3) for colour, or (patterns, 9) for bands."""
        channels = self._inner.values
        return (channels[0] if len(channels) == 1 else channels.T).copy()

    @property
    def noise(self) -> float | None:
        return self._inner.noise


def load(
    source: _Path,
    *,
    shape: tuple[int, int] | None = None,
    permutation: _Path | None = None,
    patterns: str | None = None,
    seed: int = 0,
    pairs: bool = False,
    signal: str | None = None,
    shift: int | None = None,
    first: int | None = None,
    channel: str | None = None,
    noise: float | None = None,
    masks: _Path | None = None,
    blur: float | tuple[float, float] | None = None,
    column: str | int | None = None,
) -> Measurements:
    """Read and preprocess a capture folder or a readings table, as `slopecam reconstruct` does."""
    if first is not None and first < 1:
        raise InputError(f"first is {first}, but must be at least 1.")
    size = None if shape is None else _size_of(shape)
    given = TableOptions(
        size,
        None if permutation is None else Path(permutation),
        patterns,
        pairs,
        seed,
        masks=None if masks is None else Path(masks),
        signal=signal,
        shift=shift,
        column=None if column is None else str(column),
    )
    path = follow_alias(Path(source))
    preprocessed, _ = load_source(path, given, first, channel, None, noise, blur)
    for warning in preprocessed.warnings:
        warnings.warn(warning, stacklevel=2)
    # These parts are checked already, and hold more than the public constructors take.
    operator, loaded = Operator.__new__(Operator), Measurements.__new__(Measurements)
    operator._adopt(preprocessed.measurements.plan, preprocessed.measurements.optics)
    loaded._operator, loaded._inner = operator, preprocessed.measurements
    return loaded


def solve(
    measurements: Measurements,
    solver: str = DEFAULT_SOLVER,
    *,
    iterations: int | None = None,
    step: float | None = None,
    accelerate: bool = False,
    cluster: bool = False,
    prior: str | PriorFunction | None = None,
) -> Iterator[Floats]:
    """An iterator, each step of which runs one iteration and gives its picture as a new array.

    `prior` is the name of one of ours, or a function from a (height, width) picture and a strength
    in its unit to a denoised picture.
    """
    # Only now: the process that holds the hardware must not load Numba.
    from firmware_py.recon.solver import build_solver

    options = SolverOptions(solver, iterations, step, accelerate, cluster, prior=prior)
    # Built outside the generator, so that a mistake is raised by this call.
    stepper = build_solver(measurements._inner, options)

    def pictures() -> Iterator[Floats]:
        for _ in range(stepper.iterations):
            stepper.iterate()
            yield stepper.image.copy()

    return pictures()


def _size_of(shape: tuple[int, ...]) -> Size:
    """A colour picture's own shape will do."""
    if np.ndim(shape) != 1 or len(shape) < 2 or tuple(shape[2:]) not in _LAST_AXES:
        raise InputError(f"the shape is {shape!r}, but must be (height, width).")
    return Size(width=index(shape[1]), height=index(shape[0])).checked()


def _own_plan(size: Size, rows: ArrayLike, permutation: ArrayLike | None) -> Plan:
    columns = _distinct(np.arange(size.cells) if permutation is None else permutation, "columns")
    plan = HadamardPlan(size, _distinct(rows, "rows"), columns)
    order = next_power_of_two(int(columns.max()) + 1)
    if plan.rows[0] != 0 or plan.rows.max() >= order:
        raise InputError(f"the rows must begin with 0, the total light, and stay below {order}.")
    return plan


def _plan_of_masks(size: Size, masks: NDArray[Any]) -> Plan:
    if masks.shape[1:] != size.shape or not len(masks):
        wanted = f"(patterns, {size.height}, {size.width})"
        raise InputError(f"the masks must have shape {wanted}, not {masks.shape}.")
    each = (_checked(mask, size.shape, "masks").astype(np.float32).reshape(1, -1) for mask in masks)
    return mask_plan(size, np.arange(len(masks)), each)


def _distinct(numbers: ArrayLike, name: str) -> Integers:
    array = np.ravel(numbers)
    # np.loadtxt gives whole numbers as floats.
    is_whole = array.dtype.kind in "iuf" and np.all((array >= 0) & (array < 2**31))
    if not (is_whole and array.size and np.all(array % 1 == 0)):
        raise InputError(f"the {name} must be whole numbers, from 0 upwards.")
    if len(np.unique(array)) < len(array):
        raise InputError(f"the {name} must all differ, but one of them is there twice.")
    return array.astype(np.int64)


def _checked(numbers: ArrayLike, shape: tuple[int, ...], name: str) -> Doubles:
    array: NDArray[Any] = np.asarray(numbers)
    if array.shape[: len(shape)] != shape or array.shape[len(shape) :] not in _LAST_AXES:
        raise InputError(f"the {name} must have shape {shape} or {(*shape, 3)}, not {array.shape}.")
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"the {name} must hold only finite, real numbers.")
    return array.astype(np.float64)
