"""The truth and what each method made of it, side by side."""

import math
from pathlib import Path

import numpy as np
from PIL import Image

from firmware_py.evaluation.figures.drawing import drawing
from firmware_py.evaluation.quality import to_bytes
from firmware_py.evaluation.results import StudyResult
from firmware_py.evaluation.study import Outcome
from firmware_py.files.photos import Picture

_MOST_COLUMNS = 4

# In pixels. A tile is wide enough for its caption, and the figure for its title.
_TILE, _LEAST_WIDTH, _GAP, _CAPTION, _TITLE = 256, 900, 12, 58, 40


def draw_side_by_side(path: Path, title: str, truth: Picture, outcomes: list[Outcome]) -> None:
    """Save the truth and each method's picture as a grid of captioned tiles.

    A cell is a whole number of pixels, so that no resampling hides or adds a flaw.
    """
    tiles = [("truth", truth), *((_caption(result), picture) for result, picture in outcomes)]
    zoom = math.ceil(_TILE / max(truth.shape[:2]))
    down, across = (zoom * side for side in truth.shape[:2])
    rows = math.ceil(len(tiles) / _MOST_COLUMNS)
    columns = math.ceil(len(tiles) / rows)
    pitch = max(across, _TILE) + _GAP
    width, height = max(columns * pitch + _GAP, _LEAST_WIDTH), _TITLE + rows * (down + _CAPTION)
    with drawing(path, width, height) as figure:
        figure.text(0.5, 1 - _TITLE / 2 / height, title, ha="center", va="center", size="large")
        for place, (caption, picture) in enumerate(tiles):
            row, column = divmod(place, columns)
            middle = (width + (2 * column + 1 - columns) * pitch) // 2
            bottom = (rows - 1 - row) * (down + _CAPTION) + _CAPTION
            figure.text(middle / width, (bottom - 4) / height, caption, ha="center", va="top")
            if picture is not None:
                tile = Image.fromarray(to_bytes(picture)).convert("RGB")
                tile = tile.resize((across, down), Image.Resampling.NEAREST)
                figure.figimage(np.asarray(tile), middle - across // 2, bottom)


def _caption(result: StudyResult) -> str:
    psnr, ssim, _ = result.quality
    figures = ((psnr, f"{psnr:.2f} dB"), (ssim, f"SSIM {ssim:.3f}"))
    scores = ", ".join(text for value, text in figures if not math.isnan(value))
    return "\n".join(filter(None, (str(result.method), scores, result.remark)))
