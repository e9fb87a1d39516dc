"""Every method on every image, under every combination of conditions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.evaluation.experiments import score
from firmware_py.evaluation.jpeg import compress
from firmware_py.evaluation.quality import Quality
from firmware_py.evaluation.results import JPEG, MethodLabel, StudyResult, Trial
from firmware_py.files.photos import Picture, read_photo
from firmware_py.model.optics import IDEAL_OPTICS, Optics
from firmware_py.patterns.plan import Plan, count_patterns, make_plan
from firmware_py.patterns.registry import MASKS
from firmware_py.patterns.shown_masks import Masks, ShownMasks
from firmware_py.recon.options import PriorFunction, SolverOptions
from firmware_py.recon.registry import SOLVERS
from firmware_py.store.grey import as_shown
from firmware_py.store.manifest import Hardware
from firmware_py.store.optics import falloff_map, psf_of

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
    masks: Masks | None = None
    """A user's own patterns, which are run beside ours."""
    rig: Hardware | None = None
    """Whose optics and grey levels apply."""

    def __post_init__(self) -> None:
        # A value that is given twice is run once.
        for name in ("ratios", "losses", "noises", "solvers"):
            setattr(self, name, list(dict.fromkeys(getattr(self, name))))
        for size in {_size_of(picture) for picture in self.images.values()}:
            # So that a size which does not suit is refused before any work.
            make_plan(self.patterns, size, 1)
            self._optics(size)
            most = size.cells if self.masks is None else len(self.masks)
            if (count := count_patterns(size, max(self.ratios))) > most:
                raise InputError(
                    f"--ratio {max(self.ratios):g} is {count} patterns, but there are only {most} "
                    "masks. Leave it out to use them all."
                )

    @property
    def pattern_sets(self) -> list[str]:
        return [self.patterns] if self.masks is None else [MASKS, self.patterns]

    @property
    def conditions(self) -> list[Trial]:
        return [Trial(*each) for each in product(self.ratios, self.losses, self.noises)]

    @property
    def factors(self) -> list[str]:
        """The names of the conditions that play a part."""
        in_play = (True, any(self.losses), any(self.noises))
        return [name for name, plays in zip(Trial._fields, in_play, strict=True) if plays]

    def __len__(self) -> int:
        solved = len(self.conditions) * len(self.solvers) * len(self.pattern_sets)
        return len(self.images) * (solved + self.jpeg * len(self.ratios))

    def run(self, on_pictures: PictureCallback | None = None) -> Iterator[StudyResult]:
        """Yield each result as it is found. Pictures are kept only for `on_pictures`."""
        for image, ratio in product(self.images, self.ratios):
            jpegs = [self._compress(image, ratio)] if self.jpeg else []
            yield from (result for result, _ in jpegs)
            for lost, noise in product(self.losses, self.noises):
                conditions = Trial(ratio, lost, noise)
                outcomes = []
                for name, options in product(self.pattern_sets, self.solvers):
                    result, _ = outcome = self._solve(image, conditions, name, options)
                    outcomes.append(outcome)
                    yield result
                if on_pictures:
                    on_pictures(image, conditions, outcomes + jpegs)

    def _solve(
        self, image: str, conditions: Trial, patterns: str, options: SolverOptions
    ) -> Outcome:
        scored = score(
            self.images[image],
            patterns=self._shown_masks() if patterns == MASKS else patterns,
            optics=self._optics(_size_of(self.images[image])),
            seed=self.seed,
            options=options,
            anytime=self.anytime,
            **conditions._asdict(),
        )
        names = ("residual", "noise", "iterations", "seconds")
        details = {name: getattr(scored, name) for name in names}
        prior = None if options.prior is None else str(options.prior)
        method = MethodLabel(
            options.name, options.step, prior, None if self.masks is None else patterns
        )
        result = StudyResult(image, conditions, method, scored.quality, scored.anytime, details)
        return result, scored.picture

    def _shown_masks(self) -> Plan:
        assert self.masks is not None
        plan = ShownMasks.of(self.masks)
        return as_shown(plan, self.rig, pairs=False) if self.rig else plan

    def _optics(self, size: Size) -> Optics:
        if not self.rig:
            return IDEAL_OPTICS
        return Optics(psf_of(self.rig, size), falloff_map(self.rig, size))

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


def read_images(paths: Iterable[Path], size: Size | None = None) -> dict[str, Picture]:
    """Read each image under its path, or raise InputError if its size cannot be solved.

    With a `size`, each is cropped and scaled to that.
    """
    images = {}
    for path in paths:
        picture = read_photo(path)
        images[str(path)] = picture = _fitted(picture, size) if size else picture
        try:
            _size_of(picture).checked()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return images


def _size_of(picture: Picture) -> Size:
    return Size(picture.shape[1], picture.shape[0])


def _fitted(picture: Picture, size: Size) -> Picture:
    planes = (Image.fromarray(plane.copy()) for plane in np.moveaxis(np.atleast_3d(picture), 2, 0))
    fitted = [np.asarray(ImageOps.fit(plane, size, Image.Resampling.BOX)) for plane in planes]
    return np.dstack(fitted).reshape(*size.shape, *picture.shape[2:])


def choose_solvers(
    names: Sequence[str],
    iterations: int | None,
    steps: Sequence[float | None],
    *,
    accelerate: bool,
    cluster: bool,
    priors: Sequence[str | PriorFunction] = (),
) -> list[SolverOptions]:
    """The options of each run: one for each solver, and for `slope` one for each step.

    The other solvers ignore slope's options, unless `slope` is not named: then they are an error.
    Each solver that has a prior then runs again with each of `priors`.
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
    with_prior = [each for each in solvers if SOLVERS[each.name].prior]
    if priors and not with_prior:
        raise InputError(f"--prior does not apply to {names[0]}: add --solver fast.")
    return solvers + [replace(each, prior=prior) for each in with_prior for prior in priors]
