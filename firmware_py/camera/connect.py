"""Choosing a handle: the daemon's camera if one answers, and otherwise this process's own."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.camera.captures import Captures
from firmware_py.camera.client import DaemonCamera, DaemonCaptures, daemon_answers
from firmware_py.camera.handle import AnyCaptures, CameraHandle
from firmware_py.store.index import FINISHED, LATEST, CaptureIndex, default_captures, follow_alias
from firmware_py.store.status import capture_status

_ID = re.compile(rf"{LATEST}|{FINISHED}|\d{{8}}-\d{{6}}(-\d+)?")


def open_handle(
    config: Path | None,
    captures: Path | None,
    sim: str | None,
    warn: Callable[[str], None],
    *,
    detach: bool = False,
    in_folder: bool = False,
) -> CameraHandle:
    """The daemon's camera, unless `sim` is given. See `Standalone` for the arguments.

    With `in_folder` the capture is in `captures` already, so a daemon must have that folder.
    """
    if sim is None and daemon_answers():
        daemon = DaemonCamera()
        is_elsewhere = captures is not None and captures.resolve() != daemon.captures.index.root
        if not (in_folder and is_elsewhere):
            for flag, is_ignored in (("--config", config), ("--captures", is_elsewhere)):
                if is_ignored:
                    warn(f"{flag} is ignored: the daemon has the camera, and uses its own.")
            return daemon
    from firmware_py.camera.local import LocalCamera  # Only now: they load NumPy.
    from firmware_py.camera.standalone import Standalone

    return LocalCamera.started(Standalone(config, captures, sim, warn, detach))


def open_captures(folder: Path | None) -> AnyCaptures:
    """The captures in that folder or the usual one, through the daemon if they are its own."""
    if daemon_answers():
        daemon = DaemonCaptures()
        if folder is None or folder.resolve() == daemon.index.root:
            return daemon
    return Captures(folder or default_captures())


def locate(folder: Path | None, name: str | None) -> tuple[Path | None, str | None]:
    """The captures folder and the ID, where `name` may also be a capture's path."""
    if name and "/" in name:
        path = follow_alias(Path(name)).resolve()
        return path.parent, path.name
    return folder, name


def name_within(root: Path, name: str) -> str:
    """The ID in a path, which must lie in `root`. Its last part is not followed if it is a link."""
    if "/" not in name:
        return name
    path = Path(name)
    if os.path.realpath(path.parent) != str(root):
        raise InputError(
            f"{name} is not a capture in {root}. For one in another folder, give --captures."
        )
    return path.name


def path_or_capture(path: Path) -> Path:
    """The readings at a path. If nothing is there, it may be a capture's ID or an alias."""
    if not path.exists() and _ID.fullmatch(str(path)):
        found = open_captures(None).index.find(str(path))
    else:
        found = follow_alias(path)
    if path.name == LATEST and found.is_dir():
        _refuse_if_empty(found.resolve(), instead=path.with_name(FINISHED))
    return found


def _refuse_if_empty(capture: Path, instead: Path) -> None:
    if CaptureIndex(capture.parent).finished() in (None, capture):
        return
    if (status := capture_status(capture))["created"] and not status["patterns"]:
        raise InputError(
            f"the latest capture, {capture.name}, is {status['state']} and has no readings. "
            f"Use `{instead}` for the newest that has a picture."
        )
