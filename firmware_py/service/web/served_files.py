"""Which of a capture's files the page may serve."""

import os
import re
from pathlib import Path

from firmware_py.store.folder import CaptureFolder

_DOWNLOAD = re.compile(r"final(-[^/\0]+)?\.(png|tif)|capture\.json")
_ANYTIME = re.compile(r"latest\.png|progress/[0-9]+\.png")


def is_served(folder: CaptureFolder, name: str) -> bool:
    """Whether `name` is one of the capture's public files, and exists as a plain file."""
    known = _DOWNLOAD.fullmatch(name) or _ANYTIME.fullmatch(name)
    return bool(known) and is_plain_file(folder.path / name)


def downloads(folder: CaptureFolder) -> list[str]:
    """The files to offer: the main picture, then those of single sensors, then the manifest."""
    paths = [*folder.path.glob("final*"), folder.path / "capture.json"]
    names = (path.name for path in paths if path.name.isprintable())
    served = (name for name in names if is_served(folder, name))
    return sorted(served, key=lambda name: (name.endswith(".json"), name.rsplit(".", 1)))


def is_plain_file(path: Path) -> bool:
    """Whether it is a regular file with no link on the way to it, which could lead anywhere."""
    try:
        return os.path.realpath(path) == str(path) and path.is_file()
    except OSError:  # The name is too long, or the folder is closed to us.
        return False
