"""The folder of a study's figures: which there are, and their names and titles."""

import re
from itertools import product
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.evaluation.figures.curves import draw_curves, lines_along
from firmware_py.evaluation.figures.drawing import printable_name
from firmware_py.evaluation.figures.side_by_side import draw_side_by_side
from firmware_py.evaluation.results import StudyResult, Trial
from firmware_py.evaluation.study import Outcome, Study

_LONGEST_NAME = 40


class FigureFolder:
    """Draws a study's figures into a folder, and lists in `written` those that it has saved."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.written: list[Path] = []
        self._folder, self._study = folder, study
        self._varied = [
            name for name in study.factors if len({getattr(c, name) for c in study.conditions}) > 1
        ]
        axes = [*self._varied, "iteration"] if study.anytime else self._varied
        self._curves = {axis: folder / f"by-{axis}.png" for axis in axes}
        self._refuse_to_overwrite_an_image()

    def add_side_by_side(self, image: str, conditions: Trial, outcomes: list[Outcome]) -> None:
        """Draw one image beside what each method made of it."""
        path = self._side_by_side_path(image, conditions)
        title = self._title(image, conditions.describe(self._study.factors))
        draw_side_by_side(path, title, self._study.images[image], outcomes)
        self.written.append(path)

    def add_curves(self, means: list[StudyResult]) -> None:
        """Draw the mean quality against each condition that varies, and the iteration."""
        study = self._study
        first, *others = study.images
        subject = f"Mean of {len(study.images)} images" if others else first
        fixed = study.conditions[0].describe(n for n in study.factors if n not in self._varied)
        for axis, path in self._curves.items():
            if lines := lines_along(axis, means, self._varied):
                draw_curves(path, self._title(subject, fixed), axis, lines)
                self.written.append(path)

    def _title(self, subject: str, conditions: list[str]) -> str:
        patterns = f"{' and '.join(self._study.pattern_sets)} patterns"
        return ", ".join([printable_name(subject, _LONGEST_NAME), patterns, *conditions])

    def _side_by_side_path(self, image: str, conditions: Trial) -> Path:
        # The number keeps apart images whose names are the same, or become the same here.
        number = list(self._study.images).index(image) + 1
        words = [str(number), Path(image).stem[:_LONGEST_NAME]]
        name = re.sub(r"[^\w.]+", "-", " ".join(words + conditions.describe(self._study.factors)))
        return self._folder / f"{name}.png"

    def _refuse_to_overwrite_an_image(self) -> None:
        study = self._study
        paths = [self._side_by_side_path(*each) for each in product(study.images, study.conditions)]
        figures = {path.resolve() for path in (*paths, *self._curves.values())}
        for image in study.images:
            if Path(image).resolve() in figures:
                raise InputError(f"a figure would overwrite {image}: give -o another folder.")
