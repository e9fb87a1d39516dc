"""Checking that figures can be drawn and saved, before a study begins and matplotlib loads."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_py.base.errors import InputError
from firmware_py.evaluation.study import Study
from firmware_py.files.writing import make_folder

if TYPE_CHECKING:
    from firmware_py.evaluation.figures.folder import FigureFolder


def open_figure_folder(folder: Path, study: Study) -> "FigureFolder":
    """Make the folder for a study's figures, or raise InputError."""
    if str(folder) == "-":
        raise InputError("evaluate draws several figures, so -o must name a folder.")
    if find_spec("matplotlib") is None:
        raise InputError(
            "-o needs matplotlib, which slopecam's extra `plot` brings. "
            "Run `pip install matplotlib` in slopecam's environment, or leave out -o."
        )
    from firmware_py.evaluation.figures.folder import FigureFolder

    figures = FigureFolder(folder, study)
    make_folder(folder)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}: the folder is not writable by you.")
    return figures
