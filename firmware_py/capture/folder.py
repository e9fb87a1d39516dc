"""A capture's folder: where each of its files lives, and reading and writing them."""

import io
import itertools
import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from firmware_py.capture.manifest import FORMAT, Hardware, Manifest
from firmware_py.capture.settings import CaptureSettings
from firmware_py.errors import InputError
from firmware_py.files import sync_folder, write_atomically
from firmware_py.sensing.plan import Integers, Plan, count_patterns, make_plan
from firmware_py.size import Size


class CaptureFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.id = self.path.name
        self.journal = self.path / "journal.bin"
        self.progress = self.path / "progress"
        self.latest = self.path / "latest.png"
        self.final_png = self.path / "final.png"
        self.final_tif = self.path / "final.tif"
        self._manifest = self.path / "capture.json"

    @classmethod
    def create(cls, root: Path, settings: CaptureSettings, hardware: Hardware) -> "CaptureFolder":
        size = Size.parse(settings.size)
        planned = count_patterns(size, settings.ratio)
        plan = make_plan(settings.patterns, size, planned, settings.seed)
        now = datetime.now().astimezone()
        folder = cls(_new_folder(root, f"{now:%Y%m%d-%H%M%S}"))
        folder.progress.mkdir()
        folder.journal.touch()
        folder.write_plan(plan)
        created = now.isoformat(timespec="seconds")
        # Last, so that a folder with a manifest is a whole one.
        folder._write(
            Manifest(created=created, settings=settings, hardware=hardware, planned=planned)
        )
        sync_folder(root)
        _link_latest(folder.path)
        return folder

    def read_manifest(self) -> Manifest:
        try:
            fields = msgspec.json.decode(self._manifest.read_bytes(), type=dict[str, Any])
            if isinstance(version := fields.get("format"), int) and version > FORMAT:
                raise InputError(
                    f"{self.path} has capture format {version}, and this slopecam reads up to "
                    f"{FORMAT}. Upgrade slopecam."
                )
            return msgspec.convert(fields, Manifest)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path} is not a capture: it has no capture.json.") from None
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{self._manifest} is damaged: {error}.") from None

    def update(self, **changes: Any) -> Manifest:
        manifest = msgspec.structs.replace(self.read_manifest(), **changes)
        self._write(manifest)
        return manifest

    def read_plan(self) -> Plan:
        settings = self.read_manifest().settings
        raster = settings.patterns == "raster"
        permutation = None if raster else self._read_integers("permutation.npy")
        return Plan(Size.parse(settings.size), self._read_integers("rows.npy"), permutation)

    def write_plan(self, plan: Plan) -> None:
        for name, integers in (("rows.npy", plan.rows), ("permutation.npy", plan.permutation)):
            if integers is not None:
                np.save(buffer := io.BytesIO(), integers.astype("<u4"))
                write_atomically(self.path / name, buffer.getvalue(), durable=True)

    def count_pictures(self) -> int:
        numbers = (path.stem for path in self.progress.glob("*.png"))
        return max((int(number) for number in numbers if number.isdecimal()), default=0)

    def _write(self, manifest: Manifest) -> None:
        content = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
        write_atomically(self._manifest, content, durable=True)

    def _read_integers(self, name: str) -> Integers:
        try:
            return np.load(self.path / name).astype(np.int64)
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{self.path / name} is missing or damaged: {error}") from None


def _new_folder(root: Path, stamp: str) -> Path:
    root.mkdir(parents=True, exist_ok=True)
    for name in itertools.chain([stamp], (f"{stamp}-{n:02}" for n in itertools.count(2))):
        with suppress(FileExistsError):
            (root / name).mkdir()
            break
    return root / name


def _link_latest(folder: Path) -> None:
    scratch = folder.with_name(f".latest.{os.getpid()}")
    # A FAT memory stick has no links, and that is no reason to refuse a picture.
    with suppress(OSError):
        scratch.symlink_to(folder.name)
        try:
            scratch.replace(folder.with_name("latest"))
        finally:
            scratch.unlink(missing_ok=True)
