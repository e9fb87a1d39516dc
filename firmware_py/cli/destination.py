"""Where `-o` sends a picture. It is checked before the work, which may take hours."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from firmware_py.choices import SUFFIXES
from firmware_py.cli.output import say
from firmware_py.errors import InputError, explain
from firmware_py.files import write_atomically


class Destination:
    def __init__(self, name: str, json: bool) -> None:
        self.is_stdout = name == "-"
        self.path = Path(name)
        self.suffix = ".png" if self.is_stdout else self.path.suffix
        if self.is_stdout:
            if json:
                raise InputError("`-o -` and --json both need standard output: choose one.")
            if sys.stdout.isatty():
                raise InputError("`-o -` writes a PNG: send it to a file, with `> photo.png`.")
        elif self.suffix.lower() not in SUFFIXES:
            raise InputError(f"-o {name} must end in one of {', '.join(SUFFIXES)}.")
        elif self.path.is_dir():
            raise InputError(f"-o {name} is a folder: name a file.")
        elif not self.path.parent.is_dir():
            raise InputError(f"cannot write {name}: there is no folder {self.path.parent}.")
        elif not os.access(self.path.parent, os.W_OK):
            raise InputError(f"cannot write {name}: the folder is not writable by you.")

    def write(self, content: bytes, sensor: str = "") -> None:
        if self.is_stdout:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
        else:
            write_atomically(self.path_for(sensor), content)

    def path_for(self, sensor: str) -> Path:
        return self.path.with_stem(f"{self.path.stem}-{sensor}") if sensor else self.path


def destination_of(args: Namespace) -> Destination | None:
    if args.output is not None and getattr(args, "detach", False):
        raise InputError(
            "--detach does not wait for the picture, so leave out -o. "
            "Fetch it later with `slopecam status ID -o IMAGE`."
        )
    return None if args.output is None else Destination(args.output, args.json)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {explain(error)}") from None


def warn_of_leftovers(folder: Path, suffix: str, written: set[str]) -> None:
    """Numbered images of an earlier, longer run look like part of this one."""
    numbered = {path.name for path in folder.glob(f"*{suffix}") if path.stem.isdecimal()}
    if old := sorted(numbered - written):
        say(f"warning: {folder} also holds {len(old)} images of an earlier run, from {old[0]}.")
