"""What all figures share: the style, file names as safe text, and saving."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib import font_manager, style
from matplotlib.figure import Figure

from firmware_py.files.writing import write_atomically

DPI = 100


@contextmanager
def drawing(path: Path, width: int, height: int) -> Iterator[Figure]:
    """Give a figure of so many pixels, and save it as a PNG once it is drawn."""
    # Neither a user's matplotlibrc nor the dollars in a file's name may turn text into TeX.
    with style.context(["default", {"text.parse_math": False}]):
        figure = Figure((width / DPI, height / DPI), DPI)
        yield figure
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png")
    write_atomically(path, buffer.getvalue())


def printable_name(name: str, longest: int) -> str:
    """The end of a file's name, with an escape for each character that the font lacks."""
    glyphs = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    text = "".join(c if c.isprintable() and ord(c) in glyphs else ascii(c)[1:-1] for c in name)
    return text if len(text) <= longest else f"\N{HORIZONTAL ELLIPSIS}{text[1 - longest :]}"
