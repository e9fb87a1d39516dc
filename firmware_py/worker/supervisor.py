"""Keeping a solver running in a child process, beside a capture."""

import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from firmware_py.store.manifest import Result
from firmware_py.worker.child import start_child

FINISH = b"finish\n"
"""The journal is complete: make the previews that are still owed, then the final picture."""
HURRY = b"hurry\n"
"""Go straight to the final solve or, if that has begun, end it at this iteration."""

# Deaths in a row with no new picture. More only delay the error of a solver that cannot run.
_ATTEMPTS = 4
# Far longer than the slowest Pi should need to compile, or for one iteration at any size.
_LONGEST_SILENCE = 1800
_CHILD = "from firmware_py.worker.process import main; main(*sys.argv[1:])"


class WorkerReport(msgspec.Struct, omit_defaults=True):
    """One line from the worker: the pictures saved, the patterns in them, and how it ended."""

    pictures: int = 0
    patterns: int = 0
    compiled: bool = False
    result: Result | None = None
    error: str | None = None


class Supervisor:
    """Starts the worker, and again if it dies. No method but `close` waits for it."""

    def __init__(self, folder: Path, pictured: int = 0) -> None:
        self.report = WorkerReport(patterns=pictured)
        self.done = threading.Event()
        self._folder = folder
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._command = b""
        self._closed = False
        self._last_heard = time.monotonic()
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def send(self, command: bytes) -> None:
        """Give the child FINISH or HURRY. One that is started later gets it too."""
        with self._lock:
            self._command = command
            self._last_heard = time.monotonic()
            self._write_command()

    def kill_if_hung(self) -> None:
        """A child that has its command but says nothing would hold up every later capture."""
        with self._lock:
            if self._child and time.monotonic() - self._last_heard > _LONGEST_SILENCE:
                self._last_heard = time.monotonic()
                self._child.kill()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()
        self._thread.join()

    def _write_command(self) -> None:
        if self._child and self._child.stdin:
            with suppress(OSError, ValueError):  # It has died: its successor gets the command.
                self._child.stdin.write(self._command)

    def _supervise(self) -> None:
        try:
            deaths = 0
            while deaths < _ATTEMPTS:
                pictured = self.report.patterns
                cause = self._run_child()
                if self.report.result or self.report.error or self._closed:
                    return
                deaths = 1 if self.report.patterns > pictured else deaths + 1
            self.report.error = f"the solver died {_ATTEMPTS} times in a row ({cause})."
        except OSError as error:
            self.report.error = f"cannot start the solver: {error.strerror}."
        finally:
            self.done.set()

    def _run_child(self) -> str:
        """Follow one child to its end, and return how it ended."""
        arguments = [str(self._folder), str(self.report.patterns)]
        with tempfile.TemporaryFile() as errors:
            with self._lock:
                if self._closed:
                    return ""
                pipe = subprocess.PIPE
                self._child = child = start_child(_CHILD, arguments, pipe, pipe, errors)
                self._write_command()
            with child:
                for line in child.stdout or ():
                    self._receive(line)
            errors.seek(0)
            last_lines = errors.read().decode(errors="replace").strip().splitlines()
        if child.returncode < 0:
            return f"signal {-child.returncode}; it may have run out of memory"
        return last_lines[-1] if last_lines else f"exit status {child.returncode}"

    def _receive(self, line: bytes) -> None:
        self._last_heard = time.monotonic()
        with suppress(msgspec.DecodeError):
            report = msgspec.json.decode(line, type=WorkerReport)
            report.pictures = max(report.pictures, self.report.pictures)
            report.patterns = max(report.patterns, self.report.patterns)
            report.compiled |= self.report.compiled
            self.report = report
