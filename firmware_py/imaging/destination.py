"""Saving a picture where the user asked for it. Copying a stored one loads no NumPy."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_py.base.choices import SUFFIXES
from firmware_py.base.errors import InputError
from firmware_py.files.writing import check_output, write_atomically
from firmware_py.store.status import Status

if TYPE_CHECKING:
    from firmware_py.files.photos import Picture
    from firmware_py.imaging.spectral import Bands
    from firmware_py.imaging.white_balance import Gains

_ONLY_FINAL = {"sensor": "", "png": "final.png", "tif": "final.tif", "awbgains": None}
_STORED_KINDS = {".png": "png", ".tif": "tif", ".tiff": "tif"}


def finals_of(status: Status) -> list[dict[str, Any]]:
    """A capture's finished pictures, the main one first. The earliest captures list none."""
    return status["result"].get("finals") or [_ONLY_FINAL]


class Destination:
    """A file, or `-` for standard output. It is checked before the work, which may take hours."""

    def __init__(self, name: str, json: bool = False) -> None:
        self.is_stdout = name == "-"
        self.path = Path(name)
        self.suffix = ".png" if self.is_stdout else self.path.suffix
        if self.is_stdout:
            if json:
                raise InputError("`-o -` and --json both need standard output: choose one.")
            if sys.stdout.isatty():
                raise InputError("`-o -` writes a PNG: send it to a file, with `> photo.png`.")
        else:
            check_output(name, SUFFIXES)

    def save(
        self, picture: "Picture", gains: "Gains | None", bands: "Bands | None", sensor: str = ""
    ) -> None:
        """Encode and write a picture. An NPY has no room for bands, so they go beside it."""
        import msgspec

        from firmware_py.imaging.formats import encode_picture

        self.write(encode_picture(picture, self.suffix, gains, bands), sensor)
        if bands and self.suffix.lower() == ".npy":
            notes = self.path_for(sensor).with_suffix(".bands.json")
            write_atomically(notes, msgspec.json.encode(bands) + b"\n")

    def write(self, content: bytes, sensor: str = "") -> None:
        if self.is_stdout:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
        else:
            write_atomically(self.path_for(sensor), content)

    def path_for(self, sensor: str) -> Path:
        return self.path.with_stem(f"{self.path.stem}-{sensor}") if sensor else self.path

    def copy_finals(self, status: Status) -> list[str]:
        """Save a capture's pictures, one for each sensor, and return the paths of the files."""
        finals = finals_of(status)[: 1 if self.is_stdout else None]
        for final in finals:
            self._copy(Path(status["folder"]), final)
        return [] if self.is_stdout else [str(self.path_for(final["sensor"])) for final in finals]

    def _copy(self, folder: Path, final: dict[str, Any]) -> None:
        if kind := _STORED_KINDS.get(self.suffix.lower()):
            self.write((folder / final[kind]).read_bytes(), final["sensor"])
            return
        from firmware_py.imaging.formats import read_bands, read_picture

        tif = folder / final["tif"]
        self.save(read_picture(tif), final["awbgains"], read_bands(tif), final["sensor"])
