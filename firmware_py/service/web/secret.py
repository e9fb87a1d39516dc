"""The secret that lets a browser work the camera."""

import hmac
import logging
import os
import re
import secrets
import stat
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from firmware_py.base.errors import explain
from firmware_py.files.writing import sync_folder

FILE_NAME = ".page-secret"
# Too many to guess at any speed, so wrong tries need no limit, which could lock the owner out.
_RANDOM_BYTES = 16

logger = logging.getLogger(__name__)


class Secret:
    """Kept in a file that only the daemon's user can read, so that a link outlasts a restart."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._replacing = threading.Lock()
        self.warning: str | None = None
        """Why the secret is not stored, if it is not."""
        self.value = _read(self._path)
        if not self.value:
            self.replace()

    def matches(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(), self.value.encode())

    def replace(self) -> None:
        """Make a new secret. The old one stops working at once."""
        with self._replacing:
            self.value, self.warning = secrets.token_hex(_RANDOM_BYTES), None
            try:
                # First, or after a failure the old secret would be back at the next start.
                self._path.unlink(missing_ok=True)
                _write(self._path, self.value)
            except OSError as error:
                # A full disk is just when the page is wanted, to delete captures.
                self.warning = (
                    "the page's secret cannot be stored, so the link works only until the daemon "
                    f"restarts: {explain(error)}"
                )
                logger.warning("%s", self.warning)


def _read(path: Path) -> str:
    """Empty if there is none, or if another user could have read it or put it there."""
    with suppress(OSError, UnicodeError):
        if _is_private(path.lstat()):
            text = path.read_text().strip()
            return text if re.fullmatch(f"[0-9a-f]{{{2 * _RANDOM_BYTES}}}", text) else ""
    return ""


def _write(path: Path, value: str) -> None:
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=path.name)
    try:
        with os.fdopen(descriptor, "w") as file:
            if not _is_private(os.fstat(descriptor)):  # As on a FAT memory stick.
                raise OSError(f"no file in {path.parent} can be private.")
            print(value, file=file, flush=True)
            os.fsync(descriptor)
        Path(scratch).replace(path)
        sync_folder(path.parent)
    finally:
        Path(scratch).unlink(missing_ok=True)


def _is_private(file: os.stat_result) -> bool:
    is_ours = stat.S_ISREG(file.st_mode) and file.st_uid == os.geteuid()
    return is_ours and not file.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
