"""Captures' reports, which a child makes on request, since they need Numba and matplotlib."""

import subprocess
import tempfile
import threading
from pathlib import Path

from firmware_py.base.errors import BusyError, SlopecamError
from firmware_py.store.folder import CaptureFolder
from firmware_py.worker.child import start_child

_CHILD = "from firmware_py.cli.main import main; sys.exit(main())"
_KEPT = 4

_Key = tuple[Path, int]
"""A capture's folder and its journal's length, which a resume changes."""


class Reports:
    """Makes one report at a time, and keeps the last few. No method waits for the child."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._making: dict[_Key, _Inspection] = {}
        self._made: dict[_Key, bytes | SlopecamError] = {}

    def of(self, folder: CaptureFolder, is_camera_busy: bool) -> bytes:
        """The report. Raises BusyError until it is made, and SlopecamError if that failed."""
        key = folder.path, folder.journal.stat().st_size
        with self._lock:
            for each, inspection in list(self._making.items()):
                if inspection.has_ended():
                    self._made[each] = self._making.pop(each).outcome()
            self._made = dict(list(self._made.items())[-_KEPT:])
            if isinstance(made := self._made.get(key), bytes):
                return made
            if made:
                del self._made[key]  # So that asking again tries again.
                raise made
            if not self._making:
                if is_camera_busy:  # A small Pi has memory for one solver.
                    raise BusyError("The report will be made when the camera has finished.")
                self._making[key] = _Inspection(folder)
        raise BusyError("The report is being made, which takes about as long as a picture's solve.")


class _Inspection:
    """`slopecam inspect` in a child, with the solver that the capture had the memory for."""

    def __init__(self, folder: CaptureFolder) -> None:
        flags = ["--solver", folder.read_manifest().settings.solver, "-o", "-"]
        # Files, since a pipe that nobody reads would stop the child.
        self._report, self._errors = (tempfile.TemporaryFile() for _ in range(2))  # noqa: SIM115
        words = ["inspect", str(folder.path), *flags]
        self._child = start_child(_CHILD, words, subprocess.DEVNULL, self._report, self._errors)

    def has_ended(self) -> bool:
        return self._child.poll() is not None

    def outcome(self) -> bytes | SlopecamError:
        with self._report, self._errors:
            self._report.seek(0)
            self._errors.seek(0)
            if not (status := self._child.returncode):
                return self._report.read()
            said = self._errors.read().decode(errors="replace").splitlines()
        cause = said[-1] if said and status > 0 else "memory may have run out."
        return SlopecamError(f"There is no report: {cause.removeprefix('slopecam: ')}")
