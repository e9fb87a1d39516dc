"""What a study finds, and its means over the images."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple, TypeVar

from firmware_py.evaluation.quality import Quality

Key = TypeVar("Key", bound=Hashable)


class Trial(NamedTuple):
    """The ratio, share of lost readings and added noise of one run. JPEG has only a ratio."""

    ratio: float
    lost: float | None = None
    noise: float | None = None

    def describe(self, names: Iterable[str]) -> list[str]:
        """Labels such as "ratio 0.1", for those of `names` that apply."""
        values = ((name, getattr(self, name)) for name in names)
        return [f"{name} {value:.15g}" for name, value in values if value is not None]


class MethodLabel(NamedTuple):
    """What made a picture: a solver's name with any step, or "jpeg"."""

    solver: str
    step: float | None = None
    prior: str | None = None
    """None for the solver's own."""
    patterns: str | None = None
    """None unless the study has both a user's masks and a set of ours."""

    def __str__(self) -> str:
        step = None if self.step is None else f"step {self.step:g}"
        prior, patterns = (
            self.prior and f"with {self.prior}",
            self.patterns and f"on {self.patterns}",
        )
        return " ".join(filter(None, [self.solver, step, prior, patterns]))


JPEG = MethodLabel("jpeg")


@dataclass(frozen=True)
class StudyResult:
    """The score of one method on one image under one set of conditions."""

    image: str
    conditions: Trial
    method: MethodLabel
    quality: Quality
    anytime: list[Quality] = field(default_factory=list)
    details: dict[str, float | None] = field(default_factory=dict)
    """The figures that only a solver or only JPEG has, under their JSON keys. A mean has none."""

    @property
    def remark(self) -> str:
        """Which JPEG it is, or why there is no score."""
        if not self.details:
            return ""
        if self.method != JPEG:
            return "diverged" if math.isnan(self.quality.error) else ""
        quality, ratio = self.details["jpeg_quality"], self.details["jpeg_ratio"]
        if quality is None:
            return f"none fits: quality 1 has ratio {ratio:.4f}"
        return f"quality {quality}, ratio {ratio:.4f}"


def grouped(
    results: Iterable[StudyResult], key: Callable[[StudyResult], Key]
) -> dict[Key, list[StudyResult]]:
    """Sort results into lists by `key`, in the order in which the keys first come."""
    groups = defaultdict(list)
    for result in results:
        groups[key(result)].append(result)
    return groups


def means(results: Iterable[StudyResult], images: int) -> list[StudyResult]:
    """Average each method and set of conditions over the images.

    One that has not run on all `images` gets no mean, since it would not compare with the others.
    """
    groups = grouped(results, lambda result: (result.conditions, result.method))
    return [
        StudyResult(
            "mean",
            conditions,
            method,
            _mean([result.quality for result in group]),
            [_mean(each) for each in zip(*(result.anytime for result in group), strict=False)],
        )
        for (conditions, method), group in groups.items()
        if len(group) == images
    ]


def _mean(qualities: Sequence[Quality]) -> Quality:
    return Quality(*map(fmean, zip(*qualities, strict=True)))
