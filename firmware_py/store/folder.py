"""A capture's folder: where each of its files lives, and reading and writing them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from firmware_py.base.arrays import Integers
from firmware_py.base.errors import InputError
from firmware_py.files.writing import sync_folder, write_atomically
from firmware_py.patterns.plan import Plan
from firmware_py.store.index import CANCEL_MARK, MANIFEST, check_format, count_pictures
from firmware_py.store.journal import JournalReader
from firmware_py.store.manifest import Manifest
from firmware_py.store.migration import migrate
from firmware_py.store.plan_files import StoredPlan, read_plan, write_plan

_UNREADABLE = (
    FileNotFoundError,
    NotADirectoryError,
    msgspec.DecodeError,
    ValueError,
    RecursionError,
)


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
        self._manifest, self._spare = self.path / MANIFEST, self.path / f".{MANIFEST}"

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
        manifest = replace(manifest, checksums=write_plan(self.path, plan))
        self.write_manifest(manifest)  # Last, so that a folder with a manifest is a whole one.
        sync_folder(self.path.parent)

    def read_manifest(self) -> Manifest:
        """Read capture.json or else its copy. Raises InputError if neither will do."""
        return self.check_manifest()[0]

    def check_manifest(self) -> tuple[Manifest, list[str]]:
        """The manifest, and a sentence if it had to come from the copy."""
        spare: dict[str, Any] = {}
        with suppress(OSError, *_UNREADABLE):
            spare = msgspec.json.decode(self._spare.read_bytes(), type=dict[str, Any])
        try:
            fields = msgspec.json.decode(self._manifest.read_bytes(), type=dict[str, Any])
            manifest = self._convert(fields)
            # A cut can leave valid JSON, in which a default would pass for the lost value.
            if lacking := _lacking(fields, spare):
                raise ValueError(f"it lacks {lacking[0]}")
            return manifest, []
        except _UNREADABLE as error:
            damage = f"{self._manifest} is missing or damaged, so the copy beside it is used."
            with suppress(*_UNREADABLE):
                return self._convert(spare), [damage]
            if isinstance(error, OSError):
                raise InputError(f"{self.path} is not a capture: it has no capture.json.") from None
            raise InputError(
                f"{self._manifest} is damaged: {error}. Put in its place that of a capture with "
                "the same settings."
            ) from None

    def write_manifest(self, manifest: Manifest) -> None:
        """Replace capture.json, so that it survives a power cut, and then its copy."""
        content = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
        write_atomically(self._manifest, content, durable=True)
        with suppress(OSError):
            write_atomically(self._spare, content)

    def read_plan(self) -> Plan:
        """Make the plan again from its stored arrays, as far as they are whole."""
        return self.check_plan(self.read_manifest()).plan

    def check_plan(self, manifest: Manifest) -> StoredPlan:
        """The plan, with what its files have lost."""

        def taken() -> Integers:
            frames, _, stands = JournalReader(self.journal, manifest.hardware.sensor).read()
            return frames["row"][stands].astype(np.int64)

        return read_plan(self.path, manifest, taken)

    def write_plan(self, plan: Plan) -> None:
        """Store the plan again, after its rows have changed."""
        write_plan(self.path, plan)

    def count_pictures(self) -> int:
        """The number of the newest anytime image, or 0."""
        return count_pictures(self.path)

    def sweep(self) -> None:
        """Remove the half-written files of a process that was killed."""
        for leftover in self.path.rglob(".*.part"):
            leftover.unlink(missing_ok=True)

    def _convert(self, fields: dict[str, Any]) -> Manifest:
        check_format(self.path, fields)
        migrate(fields)
        return msgspec.convert(fields, Manifest)


def _lacking(fields: object, spare: object) -> list[str]:
    """The keys of the copy, at any depth, that `fields` do not have."""
    if not (isinstance(fields, dict) and isinstance(spare, dict)):
        return []
    return [
        lacking
        for key, own in spare.items()
        for lacking in (_lacking(fields[key], own) if key in fields else [key])
    ]
