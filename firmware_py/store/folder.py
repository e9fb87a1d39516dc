"""A capture's folder: where each of its files lives, and reading and writing them."""

import dataclasses
import io
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from firmware_py.base.arrays import Integers
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size
from firmware_py.files.writing import sync_folder, write_atomically
from firmware_py.patterns.colour import ColourPlan
from firmware_py.patterns.plan import Plan, plan_class
from firmware_py.store.index import CANCEL_MARK, MANIFEST, check_format, count_pictures
from firmware_py.store.manifest import Manifest
from firmware_py.store.migration import migrate


def _stored_fields(kind: type[Plan]) -> list[str]:
    fields = dataclasses.fields(kind)[1:]
    return [field.name for field in fields if field.default is field.default_factory is MISSING]


class CaptureFolder:
    """The files of one capture."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.id = self.path.name
        self.journal = self.path / "journal.bin"
        self.progress = self.path / "progress"
        self.arrays = self.path / "arrays"
        """If this folder exists, each anytime image is kept in it as linear values too."""
        self.latest = self.path / "latest.png"
        self.final_png, self.final_tif = self.final_paths("")
        self.cancel_mark = self.path / CANCEL_MARK
        self._manifest = self.path / MANIFEST

    def final_paths(self, sensor: str) -> tuple[Path, Path]:
        """The PNG and the TIFF of a named sensor, or of the main picture."""
        stem = f"final-{sensor}" if sensor else "final"
        return self.path / f"{stem}.png", self.path / f"{stem}.tif"

    def array_path(self, number: int) -> Path:
        return self.arrays / f"{number:04}.npy"

    def lay_out(self, manifest: Manifest, plan: Plan) -> None:
        """Write the files of a new capture into its empty folder."""
        self.progress.mkdir()
        self.journal.touch()
        self.write_plan(plan)
        self.write_manifest(manifest)  # Last, so that a folder with a manifest is a whole one.
        sync_folder(self.path.parent)

    def read_manifest(self) -> Manifest:
        """Read capture.json. Raises InputError if it is missing, damaged or too new."""
        try:
            fields = msgspec.json.decode(self._manifest.read_bytes(), type=dict[str, Any])
            check_format(self.path, fields)
            migrate(fields)
            return msgspec.convert(fields, Manifest)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path} is not a capture: it has no capture.json.") from None
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{self._manifest} is damaged: {error}.") from None

    def write_manifest(self, manifest: Manifest) -> None:
        """Replace capture.json, so that it survives a power cut."""
        content = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
        write_atomically(self._manifest, content, durable=True)

    def read_plan(self) -> Plan:
        """Make the plan again from its stored arrays."""
        settings = self.read_manifest().settings
        kind = ColourPlan if settings.colour else plan_class(settings.patterns)
        arrays = {name: self._read_integers(f"{name}.npy") for name in _stored_fields(kind)}
        return kind(Size.parse(settings.size), **arrays)

    def write_plan(self, plan: Plan) -> None:
        """Store each of the plan's arrays as an NPY file."""
        for name in _stored_fields(type(plan)):
            if not isinstance(array := getattr(plan, name), np.memmap):  # That is the file itself.
                kind = "<u2" if array.dtype == np.uint16 else "<u4"
                np.save(buffer := io.BytesIO(), array.astype(kind, copy=False))
                write_atomically(self.path / f"{name}.npy", buffer.getvalue(), durable=True)

    def count_pictures(self) -> int:
        """The number of the newest anytime image, or 0."""
        return count_pictures(self.path)

    def sweep(self) -> None:
        """Remove the half-written files of a process that was killed."""
        for leftover in self.path.rglob(".*.part"):
            leftover.unlink(missing_ok=True)

    def _read_integers(self, name: str) -> Integers:
        """Masks, which are large and have 16 bits, stay on the disk."""
        try:
            array = np.load(self.path / name, mmap_mode="r")
            return array if array.dtype == np.uint16 else np.array(array, np.int64)
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{self.path / name} is missing or damaged: {error}") from None
