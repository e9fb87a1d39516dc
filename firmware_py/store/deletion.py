"""Deleting captures. One rename takes each out of sight, so a kill leaves none half there."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from firmware_py.base.errors import BusyError, InputError, SlopecamError, explain
from firmware_py.files.text import quoted
from firmware_py.files.writing import holding, is_held, sync_folder
from firmware_py.store.index import ALIASES, DELETED, CaptureIndex


def choose_to_delete(index: CaptureIndex, names: Sequence[str], running: Path | None) -> list[Path]:
    """The captures of those names, each once. If any may not be deleted, all are refused."""
    paths = []
    for name in names:
        paths.append(path := index.find(name))
        if name not in (path.name, *ALIASES):
            raise InputError(
                f"{quoted(name)} is a link, and delete follows none. It leads to {path.name}."
            )
        if path == running or is_held(path):
            raise BusyError(_running(path))
    return list(dict.fromkeys(paths))


def hide(path: Path) -> None:
    """Make a capture's folder one that only `erase_hidden` sees."""
    with holding(path, _running(path)):
        try:
            path.rename(path.with_name(f"{DELETED}{os.urandom(4).hex()}.{path.name[:50]}"))
        except PermissionError as error:
            raise SlopecamError(
                f"cannot delete {explain(error)} If it is the daemon's, start the daemon, which "
                "deletes for you: `sudo systemctl start slopecam`."
            ) from None
        except OSError as error:
            raise SlopecamError(f"cannot delete {explain(error)}") from None


def erase_hidden(root: Path) -> list[Path]:
    """Free the space of deleted captures, also after a kill. Gives those that will not go."""
    import shutil  # Only now, because `status` should be quick.

    hidden = [path for path in root.glob(f"{DELETED}*") if not path.is_symlink()]
    if hidden:
        with suppress(OSError):
            sync_folder(root)  # Or a power cut could bring back a capture that lacks files.
    for path in hidden:
        shutil.rmtree(path, ignore_errors=True)  # It follows no link.
    return [path for path in hidden if path.exists()]


def _running(path: Path) -> str:
    return f"the capture {path.name} is running. Stop it first: `slopecam cancel {path.name}`."
