"""What an inspection gives."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from firmware_py.base.arrays import Doubles
from firmware_py.base.finding import Finding
from firmware_py.files.photos import Picture

# A picture that has lost this many dB is bad.
_BAD_DB = 3.0


class Figure(NamedTuple):
    """Something measured. An end of its healthy range is None where there is no limit."""

    name: str
    value: float
    unit: str
    healthy: tuple[float | None, float | None]

    @property
    def is_healthy(self) -> bool:
        low, high = self.healthy
        return (low is None or self.value >= low) and (high is None or self.value <= high)

    def __str__(self) -> str:
        return f"{self.name}: {self.value:.4g}{self.unit} (healthy: {self.healthy_range})"

    @property
    def healthy_range(self) -> str:
        """In words. A unit begins with a space if it needs one."""
        ends = zip(("from", "up to"), self.healthy, strict=True)
        return " ".join(f"{word} {end:.4g}{self.unit}" for word, end in ends if end is not None)


class Series(NamedTuple):
    """One line of a plot, or its points."""

    label: str
    x: Doubles
    y: Doubles
    is_points: bool = False


class Plot(NamedTuple):
    """Series that share their axes."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]


@dataclass(frozen=True)
class Diagnosis:
    """A picture, and what its readings say of the rig that took them."""

    findings: list[Finding]
    """Worst first. A good capture has none."""
    figures: list[Figure]
    picture: Picture
    plots: dict[str, Plot]
    """Those that the source allows, of light, residuals, spectrum, response and transfer."""
    warnings: list[str]
    """Those of loading the source."""

    @property
    def verdict(self) -> Literal["good", "doubtful", "bad"]:
        if not self.findings:
            return "good"
        return "bad" if self.findings[0].cost_db >= _BAD_DB else "doubtful"

    def as_json(self) -> dict[str, Any]:
        """Plain values, without the picture and the plots."""
        return {
            "verdict": self.verdict,
            "findings": msgspec.to_builtins(self.findings),
            "figures": [figure._asdict() for figure in self.figures],
            "warnings": self.warnings,
        }
