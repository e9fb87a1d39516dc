"""Whom to ask about captures: the daemon if it has them, and otherwise their folder."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from firmware_py.service.client import ask, daemon_answers
from firmware_py.service.protocol import Message

Ask = Callable[..., Message]


def capture_name(args: Namespace) -> tuple[Path | None, str | None]:
    """The captures folder and the ID that were named. An ID may also be a capture's path."""
    name = getattr(args, "id", None)
    if name and "/" in name:
        path = Path(name).resolve()
        return path.parent, path.name
    return args.captures, name


def is_for_daemon(captures: Path | None) -> bool:
    if not daemon_answers():
        return False
    return captures is None or str(captures.resolve()) == ask("hello")["captures"]


def find_desk(args: Namespace) -> tuple[Ask, str | None]:
    """A function that answers `status`, `list` and `cancel` as the daemon does, and the ID."""
    captures, name = capture_name(args)
    if is_for_daemon(captures):
        return ask, name
    # Only now: the daemon's answer needs none of what this loads.
    from firmware_py.cli.direct import FolderDesk

    return FolderDesk(captures or Path("captures")).ask, name
