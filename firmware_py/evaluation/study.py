"""Every method on every image, under every combination of conditions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.evaluation.experiments import score
from firmware_py.evaluation.jpeg import compress
from firmware_py.evaluation.quality import Quality
from firmware_py.evaluation.results import JPEG, MethodLabel, StudyResult, Trial
from firmware_py.files.photos import Picture, read_photo
from firmware_py.recon.options import SolverOptions

Outcome = tuple[StudyResult, Picture | None]
"""A result and its picture. There is none if no JPEG fits."""
PictureCallback = Callable[[str, Trial, list[Outcome]], None]
"""Is called with what all methods made of one image under the same conditions."""


@dataclass
class Study:
    """The images, conditions and methods of one `slopecam evaluate`. Its length counts the runs."""

    images: dict[str, Picture]
    ratios: Sequence[float]
    losses: Sequence[float]
    noises: Sequence[float]
    solvers: Sequence[SolverOptions]
    patterns: str
    seed: int
    jpeg: bool
    anytime: bool

    def __post_init__(self) -> None:
        # A value that is given twice is run once.
        for name in ("ratios", "losses", "noises", "solvers"):
            setattr(self, name, list(dict.fromkeys(getattr(self, name))))

    @property
    def conditions(self) -> list[Trial]:
        return [Trial(*each) for each in product(self.ratios, self.losses, self.noises)]

    @property
    def factors(self) -> list[str]:
        """The names of the conditions that play a part."""
        in_play = (True, any(self.losses), any(self.noises))
        return [name for name, plays in zip(Trial._fields, in_play, strict=True) if plays]

    def __len__(self) -> int:
        solved = len(self.conditions) * len(self.solvers)
        return len(self.images) * (solved + self.jpeg * len(self.ratios))

    def run(self, on_pictures: PictureCallback | None = None) -> Iterator[StudyResult]:
        """Yield each result as it is found. Pictures are kept only for `on_pictures`."""
        for image, ratio in product(self.images, self.ratios):
            jpegs = [self._compress(image, ratio)] if self.jpeg else []
            yield from (result for result, _ in jpegs)
            for lost, noise in product(self.losses, self.noises):
                conditions = Trial(ratio, lost, noise)
                outcomes = []
                for options in self.solvers:
                    result, _ = outcome = self._solve(image, conditions, options)
                    outcomes.append(outcome)
                    yield result
                if on_pictures:
                    on_pictures(image, conditions, outcomes + jpegs)

    def _solve(self, image: str, conditions: Trial, options: SolverOptions) -> Outcome:
        scored = score(
            self.images[image],
            patterns=self.patterns,
            seed=self.seed,
            options=options,
            anytime=self.anytime,
            **conditions._asdict(),
        )
        names = ("residual", "noise", "iterations", "seconds")
        details = {name: getattr(scored, name) for name in names}
        method = MethodLabel(options.name, options.step)
        result = StudyResult(image, conditions, method, scored.quality, scored.anytime, details)
        return result, scored.picture

    def _compress(self, image: str, ratio: float) -> Outcome:
        truth = self.images[image]
        jpeg = compress(truth, ratio)
        fits = jpeg.ratio <= ratio
        quality = Quality.of(jpeg.picture, truth) if fits else Quality()
        details = {
            "jpeg_quality": jpeg.quality if fits else None,
            "jpeg_bytes": jpeg.bytes,
            "jpeg_ratio": jpeg.ratio,
        }
        result = StudyResult(image, Trial(ratio), JPEG, quality, details=details)
        return result, jpeg.picture if fits else None


def read_images(paths: Iterable[Path]) -> dict[str, Picture]:
    """Read each image under its path, or raise InputError if its size cannot be solved."""
    images = {}
    for path in paths:
        images[str(path)] = picture = read_photo(path)
        try:
            Size(picture.shape[1], picture.shape[0]).checked()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return images


def choose_solvers(
    names: Sequence[str],
    iterations: int | None,
    steps: Sequence[float | None],
    *,
    accelerate: bool,
    cluster: bool,
) -> list[SolverOptions]:
    """The options of each run: one for each solver, and for `slope` one for each step.

    The other solvers ignore slope's options, unless `slope` is not named: then they are an error.
    """
    solvers = []
    for name in names:
        plain = SolverOptions(name, iterations)
        if name == "slope" or "slope" not in names:
            solvers += [
                replace(plain, step=step, accelerate=accelerate, cluster=cluster) for step in steps
            ]
        else:
            solvers.append(plain)
    return solvers
