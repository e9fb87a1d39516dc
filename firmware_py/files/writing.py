"""Atomic writes, and the lock that gives a folder one writer."""

import fcntl
import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from firmware_py.base.errors import BusyError, InputError, explain

# At 10 ms each. A judgement: far longer than `is_held` keeps the lock, and too short to notice.
_LOCK_ATTEMPTS = 30


def write_atomically(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Replace `path` in one step. A `durable` file also survives a power cut."""
    scratch = path.with_name(f".{os.getpid()}.{path.name[:100]}.part")
    try:
        with scratch.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        scratch.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from error
    if durable:
        sync_folder(path.parent)


def check_output(name: str, suffixes: Collection[str]) -> None:
    """Raise InputError unless the file has one of the suffixes and can be written."""
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{name} must end in one of {', '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{name} is a folder: name a file.")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {name}: there is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {name}: the folder is not writable by you.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {explain(error)}") from None


def sync_folder(folder: Path) -> None:
    """Flush the folder's list of names to the disk, which syncing a file does not do."""
    with _opened(folder) as descriptor:
        os.fsync(descriptor)


@contextmanager
def holding(folder: Path, refusal: str) -> Iterator[None]:
    """Lock a folder with `flock`, or raise BusyError with the message `refusal`.

    The kernel releases the lock of a process that dies.
    """
    with _opened(folder) as descriptor:
        # `is_held` takes the lock for a moment, which must not pass for another writer.
        for _ in range(_LOCK_ATTEMPTS):
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.01)
        else:
            raise BusyError(refusal)
        yield


def is_held(folder: Path) -> bool:
    """Whether any process has the folder locked by `holding`."""
    with _opened(folder) as descriptor, suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return False
    return True


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
