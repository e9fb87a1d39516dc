"""Finding captures in their folder. It loads fast, since `slopecam status` needs it.

A Pi's clock may step back, so the order of captures comes from a number in each, not from its ID.
"""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted
from firmware_py.files.writing import write_atomically

FORMAT = 2
MANIFEST = "capture.json"
CANCEL_MARK = ".cancel"
"""A file that asks whichever process runs the capture to stop."""
LATEST, FINISHED = ALIASES = "latest", "finished"
DELETED = ".deleted."
"""Begins the name of a folder that is being deleted, and is no longer a capture."""

_SEQUENCE = "sequence"
_LONGEST_NUMBER = 20


def default_captures() -> Path:
    """Where captures are kept if no folder is named. systemd names the service's."""
    return Path(os.environ.get("STATE_DIRECTORY", "captures"))


def check_format(capture: Path, fields: dict[str, Any]) -> None:
    """Refuse the manifest of a later release."""
    if isinstance(version := fields.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{capture} has capture format {version}, and this slopecam reads up to "
            f"{FORMAT}. Upgrade slopecam."
        )


def count_pictures(capture: Path) -> int:
    """The number of the newest anytime image, or 0."""
    numbers = (path.stem for path in (capture / "progress").glob("*.png"))
    return max((int(number) for number in numbers if number.isdecimal()), default=0)


def follow_alias(path: Path) -> Path:
    """The capture that `DIR/latest` or `DIR/finished` stands for, even where there is no link."""
    if path.name not in ALIASES or path.is_dir():
        return path
    index = CaptureIndex(path.parent)
    return index.find(path.name) if index.newest() else path


class CaptureIndex:
    """The captures in one folder, their order, and the links to the newest."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()

    def paths(self) -> list[Path]:
        """Oldest first. Links are left out, so that nothing here leads out of the folder.

        Captures of earlier releases have no number, and come first, by ID. Only the link tells
        which of those is the newest.
        """
        if not self.root.is_dir():
            return []
        with os.scandir(self.root) as entries:
            folders = [self.root / e.name for e in entries if e.is_dir(follow_symlinks=False)]
        captures = [path for path in folders if os.access(path, os.R_OK) and _is_capture(path)]
        linked = self._named(LATEST)

        def place(path: Path) -> tuple[float, str]:
            return _number(path) or (math.inf if path == linked else 0), path.name

        return sorted(captures, key=place)

    def newest(self) -> Path | None:
        """The capture that was last asked for."""
        return self._named(LATEST) or next(reversed(self.paths()), None)

    def finished(self) -> Path | None:
        """The newest capture that has a final picture."""
        if (newest := self.newest()) and _has_final(newest):
            return newest
        return next(filter(_has_final, reversed(self.paths())), None)

    def find(self, name: str | None) -> Path:
        """The capture of that ID or alias, or the newest."""
        if name is None or name == LATEST:
            path, refusal = self.newest(), f"there is no capture in {self.root} yet."
        elif name == FINISHED:
            # A copy that followed the link has made a capture of that name.
            path = self.finished() if (self.root / name).is_symlink() else self._named(name)
            path, refusal = path or self.finished(), f"no capture in {self.root} has a picture yet."
        else:
            path = self._named(name)
            refusal = f"there is no capture {quoted(name)} in {self.root}. "
            refusal += "`slopecam list` shows them."
        if not path:
            raise InputError(refusal)
        return path

    def number(self, new: Path) -> None:
        """Give a new folder the place after every capture."""
        paths = self.paths()
        numbers = [_number(path) for path in paths]
        last = max(numbers, default=0)
        if paths and not numbers[-1]:  # The link is about to move, and this would lose its place.
            with suppress(OSError):
                _write_number(paths[-1], last := last + 1)
        _write_number(new, last + 1)

    def relink(self, newest: Path | None = None) -> None:
        """Bring the links up to date. A FAT memory stick has none, which does no harm."""
        with suppress(OSError):
            if newest or not self._named(LATEST):
                self._link(LATEST, newest or self.newest())
            self._link(FINISHED, self.finished())

    def _link(self, alias: str, target: Path | None) -> None:
        link = self.root / alias
        if link.is_symlink():
            if target and link.readlink() == Path(target.name):
                return
        elif link.exists():  # It is a user's own.
            return
        if target:
            scratch = self.root / f".{alias}.{os.urandom(4).hex()}"
            with suppress(OSError):
                scratch.symlink_to(target.name)
                try:
                    scratch.replace(link)
                    return
                finally:
                    scratch.unlink(missing_ok=True)
        if link.is_symlink():  # None is better than a wrong one.
            link.unlink()

    def _named(self, name: str) -> Path | None:
        with suppress(OSError, ValueError, RuntimeError):  # No file can have such a name.
            path = (self.root / name).resolve()
            if "/" not in name and path.parent == self.root and _is_capture(path):
                return path
        return None


def _is_capture(path: Path) -> bool:
    return not path.name.startswith(DELETED) and (path / MANIFEST).is_file()


def _has_final(path: Path) -> bool:
    return (path / "final.png").is_file()  # It is written after the TIFF.


def _number(path: Path) -> int:
    """The capture's place in the order, from 1, or 0 if it has none."""
    with suppress(OSError, ValueError), (path / _SEQUENCE).open("rb", buffering=0) as file:
        return max(int(file.read(_LONGEST_NUMBER)), 0)
    return 0


def _write_number(path: Path, number: int) -> None:
    write_atomically(path / _SEQUENCE, b"%d\n" % number, durable=True)
