"""What preprocessing gives."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_py.model.measurements import Measurements


class LeftOut(NamedTuple):
    """How many patterns have no measurement, by cause."""

    lost: int
    clipped: int
    outlying: int

    def warnings(self, used: int) -> list[str]:
        """The same in words, if any are left out."""
        causes = ", ".join(f"{n} {cause}" for cause, n in self._asdict().items() if n)
        words = f"{sum(self)} of {used + sum(self)} readings are missing or left out: {causes}."
        return [words] if causes else []


@dataclass(frozen=True)
class Preprocessed:
    """The measurements, and an account of the readings that did not become one."""

    measurements: Measurements
    left_out: LeftOut
    warnings: list[str]
