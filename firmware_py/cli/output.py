"""Results go to standard output, and everything else to standard error."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from firmware_py.files.text import printable

INTERRUPTED = 130


def say(message: str) -> None:
    write_error(f"slopecam: {printable(message)}\n")


def write_error(text: str) -> None:
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except OSError:
        # The terminal has gone, which is no reason to stop the work.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def warn(*warnings: str) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def warn_of_leftovers(folder: Path, suffix: str, written: set[str]) -> None:
    """Warn of numbered images from an earlier, longer run, which look like part of this one."""
    numbered = {path.name for path in folder.glob(f"*{suffix}") if path.stem.isdecimal()}
    if old := sorted(numbered - written):
        warn(f"{folder} also holds {len(old)} images of an earlier run, from {old[0]}.")


def print_result(text: str, *, stdout_taken: bool = False) -> None:
    print(printable(text), file=sys.stderr if stdout_taken else sys.stdout, flush=True)


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)
