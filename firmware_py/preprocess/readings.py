"""Raw readings in the order taken, whether from a journal or a table."""

from dataclasses import dataclass, replace

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask, first_takes
from firmware_py.base.errors import InputError
from firmware_py.patterns.plan import Plan

ROUNDING_VARIANCE = 1 / 12
"""Of a whole count."""


class NoReadingsError(InputError):
    """Nothing is left to make a picture from."""


@dataclass(frozen=True)
class Readings:
    """One line for each showing of a pattern. A number that is not known is NaN."""

    plan: Plan
    """The row of each line. Rows may repeat."""
    levels: Doubles
    """(channels, lines): the light through the open cells."""
    complements: Doubles
    """(channels, lines): the light through the others. For the reference row, through none."""
    times: Doubles
    """In any unit, rising within a run."""
    runs: Integers
    """A resume begins another."""
    segments: Integers
    """Numbers each stretch of steady light. A void or a new run begins another."""
    clipped: Mask
    skipped: int = 0
    """How many patterns were shown but have no line at all."""
    least_variance: float = 0.0
    """That of rounding to whole counts, which dim references hide by all reading the same."""
    is_spectral: bool = False
    """Whether the channels are the bands of a spectrum, followed by the clear one."""
    is_signed: bool = False
    """Whether each level is a pattern's light less its complement's."""
    has_offset: bool = False
    """Whether all may share an error, as when the level of darkness was worked out from them."""

    @classmethod
    def evenly_timed(
        cls, plan: Plan, levels: Doubles, complements: Doubles | None = None, skipped: int = 0
    ) -> "Readings":
        """The readings of a table, which has no times and no clipping."""
        lines = len(plan.rows)
        return cls(
            plan,
            levels,
            np.full_like(levels, np.nan) if complements is None else complements,
            times=np.arange(lines, dtype=np.float64),
            runs=np.zeros(lines, np.int64),
            segments=np.zeros(lines, np.int64),
            clipped=np.zeros(lines, np.bool_),
            skipped=skipped,
        )

    @property
    def unclipped_levels(self) -> Doubles:
        """`levels`, with NaN for those that clipped."""
        return np.where(self.clipped, np.nan, self.levels)

    @property
    def is_paired(self) -> bool:
        """Whether most patterns have a complement."""
        complements = self.complements[0, self.plan.rows != self.plan.reference_row]
        return 2 * int(np.isfinite(complements).sum()) > len(complements)

    def first(self, patterns: int) -> "Readings":
        """The lines that were taken before there were more than that many patterns."""
        starts = first_takes(self.plan.rows)
        if self.plan.reference_row not in self.plan.leading_rows:
            starts = starts[self.plan.rows[starts] != self.plan.reference_row]
        if patterns >= len(starts):
            return self
        return replace(self.only(slice(starts[patterns])), skipped=0)

    def without_later_runs(self) -> "Readings":
        """Without the runs after the last new pattern, whose retakes may show another scene."""
        return self.only(self.runs <= self.runs[first_takes(self.plan.rows)[-1]])

    def only(self, lines: slice | Mask) -> "Readings":
        """With these lines alone."""
        return replace(
            self,
            plan=replace(self.plan, rows=self.plan.rows[lines]),
            levels=self.levels[:, lines],
            complements=self.complements[:, lines],
            times=self.times[lines],
            runs=self.runs[lines],
            segments=self.segments[lines],
            clipped=self.clipped[lines],
        )
