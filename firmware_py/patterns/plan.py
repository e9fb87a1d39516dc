"""The interface of a pattern set, and making a plan from one."""

import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers, Mask, first_takes
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.forward.operator import LinearOperator
from firmware_py.patterns.registry import COLOUR_PLAN, HADAMARD_SETS, location_of
from kernels.arrays import Floats


@dataclass(frozen=True)
class Plan(ABC):
    """Some patterns of one set, in the order to show them. Each set is a subclass.

    A capture stores every field as an array of whole numbers, but for `size` and those that have a
    default, and makes the plan again from them. So a set keeps there whatever it draws at random.
    """

    size: Size
    rows: Integers
    """The number of each pattern within its set."""

    closed_value: ClassVar[int] = 0
    """What a closed cell's light counts for in a value, where an open one's counts for 1."""
    open_share: ClassVar[float] = 0.5
    """The light that a usual pattern passes, as a share of the reference row's."""
    has_complements: ClassVar[bool] = False
    """Whether a pattern's complement tells as much as the pattern, and so is worth showing."""
    leaves_gaps: ClassVar[bool] = False
    """Whether a part of the set leaves some cells unseen, so that a solver must fill them in."""
    streams_by_default: ClassVar[bool] = True
    """Whether streaming saves enough time to be the default."""
    leading_rows: ClassVar[tuple[int, ...]] = ()
    """The rows whose values come from the references, and stand first in `Measurements`."""
    is_colour: ClassVar[bool] = False
    """Whether some patterns differ among a cell's red, green and blue stripes."""

    @classmethod
    def generate(cls, size: Size, random: np.random.RandomState) -> Self:
        """The whole set, with the most useful patterns first."""
        raise NotImplementedError

    @classmethod
    def named(cls, name: str, size: Size, seed: int) -> Self:
        """The whole set of that name, for a class that makes several."""
        # NumPy has frozen this generator, so a seed will mean the same patterns for good.
        return cls.generate(size, np.random.RandomState(seed))

    @abstractmethod
    def pattern(self, row: int) -> NDArray[np.bool_]:
        """The cells that `row` opens, in `shape`. The frame loop calls it each frame."""

    def frame(self, row: int) -> Mask | Floats:
        """What the panel is to show: the open cells, or each cell's transmittance."""
        return self.pattern(row)

    @abstractmethod
    def operator(self) -> LinearOperator:
        """The matrix from a picture to the values of `rows`. Only this may load Numba."""

    def product(self, first: Integers, second: Integers) -> Integers:
        """The rows whose patterns are the products of these, cell by cell, or -1 for all zeros.

        An open cell counts as 1, and a closed one as `closed_value`. Only a set that defines
        this can be streamed, since the crystal's lag mixes such products into each sample.
        """
        raise NotImplementedError

    def in_colour(self) -> "Plan":
        """A whole set with chroma patterns among its own. Only Hadamard rows allow that."""
        if (columns := self.hadamard_columns()) is None:
            raise InputError(
                "a raster or a user's masks cannot be in colour, which takes Hadamard patterns: "
                "pass --no-colour."
            )
        return pkgutil.resolve_name(f"{__package__}.{COLOUR_PLAN}").of(self, columns)

    def in_grey(self) -> "Plan":
        """The same patterns, with each cell as its red stripe is."""
        return self

    def with_greys(self, shown: Callable[[Floats], Doubles]) -> "Plan":
        """The plan on a panel that gives `shown` of each transmittance that it is asked for."""
        return self

    def matrix(self) -> Floats | None:
        """(rows, cells): the patterns, if no rule makes them and so they are held."""
        return None

    def count_at(self, ratio: float) -> int:
        """How many patterns a capture of this ratio asks for."""
        return count_patterns(self.size, ratio)

    def first_rows(self, name: str, count: int, seed: int, blur: float) -> Integers:
        """Up to `count` rows from the start of the set that this plan is a part of."""
        return make_plan(name, self.size, count, seed, blur, self.is_colour).rows

    def are_visible(self, blur: float) -> Mask:
        """Which of `rows` tell a sensor anything, if it is so many cells wide."""
        return np.ones(len(self.rows), np.bool_)

    def hadamard_columns(self) -> Integers | None:
        """(cells,): each one's column of Sylvester's matrix, or None if `rows` are not its rows."""
        return None

    def sign_changes(self) -> Doubles | None:
        """(2, rows): the edges down a column and across a line. None if all patterns are alike."""
        return None

    def places(self) -> Integers | None:
        """(2, rows): a place down and across, near those of rows that see like detail, or None."""
        changes = self.sign_changes()
        return None if changes is None else np.rint(changes).astype(np.int64)

    def coherence(self, values: Doubles, places: Integers | None) -> list[tuple[float, float]]:
        """For each axis, how smooth the values' plain inverse is, and how many values tell that.

        The first is the log of its expected total variation with random signs, over its own.
        `places` is what that method gave.
        """
        return []

    def unlike_neighbours(self, picture: Doubles) -> Doubles:
        """(2, rows): how many of a cell's two neighbours down, and across, are in the other state.

        It is the mean over all cells, each weighted by its light in the flat `picture`. Zeros if
        that is the same for every pattern, or not known.
        """
        return np.zeros((2, len(self.rows)))

    def passed_energies(self, down: Floats, across: Floats) -> Doubles | float:
        """The share of each row's energy that a filter B passes, given B B' along each axis.

        This default is for patterns that hold all frequencies alike.
        """
        return float(down.diagonal().mean() * across.diagonal().mean())

    def for_solver(
        self, values: Doubles, weights: Doubles | None, noise: float | None
    ) -> tuple[LinearOperator, Doubles, Doubles | None]:
        """An operator, its values and their weights, in the form that is quickest to solve."""
        return self.operator(), values, weights

    def values_of(self, picture: Doubles) -> Doubles:
        """The values of a flat picture, for a caller that needs them only once."""
        if not len(self.rows):
            return np.zeros(0)
        operator, values = self.operator(), np.empty(len(self.rows), np.float32)
        operator.forward(np.ascontiguousarray(picture, np.float32), values)
        return values.astype(np.float64) * operator.gain

    def back_projection(self, values: Doubles) -> Doubles:
        """The transpose of `values_of`."""
        operator, picture = self.operator(), np.empty(self.unknowns, np.float32)
        operator.adjoint(np.ascontiguousarray(values, np.float32), picture)
        return picture.astype(np.float64) * operator.gain

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a pattern, and of the picture that the patterns measure."""
        return self.size.shape

    @property
    def unknowns(self) -> int:
        """The length of a flat picture."""
        return math.prod(self.shape)

    @property
    def is_grey(self) -> Mask:
        """Which of `rows` are the same in all stripes."""
        return np.ones(len(self.rows), np.bool_)

    @property
    def is_half_open(self) -> bool:
        """Whether nearly every pattern passes about half of the light, and so shows a shadow."""
        return self.has_complements

    @property
    def value_scale(self) -> int:
        """By how much a value changes for each count of its pattern's reading."""
        return 1 - self.closed_value

    @property
    def noise_gain(self) -> float:
        """The picture's RMS error from noise in one reading.

        The noise is a share of the reference row's light, and the error one of the mean cell's.
        """
        return self.value_scale

    @property
    def row_count(self) -> int:
        """How many rows the whole set has. They are numbered from 0."""
        return self.size.cells

    @classmethod
    def can_stream(cls) -> bool:
        """Whether the set defines `product`."""
        return cls.product is not Plan.product

    @property
    def reference_share(self) -> float:
        """The share of the cells that the reference row opens."""
        return 1.0

    @property
    def reference_row(self) -> int:
        """The row that exposure is set by, and that is shown again to follow the light."""
        return 0


def plan_class(name: str) -> type[Plan]:
    """The class of the pattern set or order that has this name."""
    return pkgutil.resolve_name(f"{__package__}.{location_of(name)}")


def count_patterns(size: Size, ratio: float) -> int:
    """How many patterns make `ratio` for each cell, and at least one."""
    if not 0 < ratio <= 1:
        raise InputError(f"the ratio is {ratio:g}, but must be above 0 and at most 1.")
    return max(1, round(ratio * size.cells))


def make_plan(
    name: str, size: Size, count: int, seed: int = 0, blur: float = 0, colour: bool = False
) -> Plan:
    """The first `count` patterns of a set. A longer plan begins with the shorter one.

    It passes over those that a sensor `blur` cells wide cannot see, and so may have fewer.
    """
    whole = plan_class(name).named(name, size, seed)
    rows = whole.rows[whole.are_visible(blur)] if blur else whole.rows
    whole = replace(whole, rows=rows).in_colour() if colour else replace(whole, rows=rows)
    return replace(whole, rows=whole.rows[:count].copy())


def extend_plan(plan: Plan, name: str, count: int, seed: int, blur: float = 0) -> Plan:
    """The plan cut to `count` rows, or brought up to that with rows of a set that it lacks."""
    more = plan.first_rows(name, count, seed, blur)
    return replace(plan, rows=np.r_[plan.rows, more[~np.isin(more, plan.rows)]][:count])


def count_skipped(plan: Plan, seed: int) -> int:
    """How many rows are missing, if the plan is plainly one of our sets with gaps in it."""
    rows = plan.rows[first_takes(plan.rows)]
    for name in HADAMARD_SETS:
        whole = make_plan(name, plan.size, 2 * len(rows), seed).rows
        places = np.flatnonzero(np.isin(whole, rows))
        if np.array_equal(whole[places], rows):
            return int(places[-1]) + 1 - len(rows)
    return 0
