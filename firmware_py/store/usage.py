"""The space that captures take, and thinning their anytime images to keep within a limit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

from firmware_py.files.writing import is_held
from firmware_py.store.deletion import erase_hidden
from firmware_py.store.index import CaptureIndex

# How many images each pass leaves a capture. The first still shows its picture forming.
_KEPT = (16, 4, 0)
_ANYTIME = {"progress": ".png", "arrays": ".npy"}
_STAT_BLOCK = 512


def folder_bytes(folder: Path) -> int:
    """The size of all the files in a folder, at any depth. Links are not followed."""
    return sum(stat.st_size for _, stat in _files(folder))


def free_space(index: CaptureIndex, anytime_mb: float | Literal["none"]) -> None:
    """Finish any delete that was cut short, and keep anytime images within their limit."""
    with suppress(OSError):
        erase_hidden(index.root)
        if anytime_mb != "none":
            thin_anytime_images(index.paths(), anytime_mb * 1e6)


def thin_anytime_images(captures: list[Path], most_bytes: float) -> None:
    """Delete anytime images until they take at most so much of the disk.

    `captures` are oldest first. The newest loses none while another has any, and a running one
    is left alone.
    """
    series = [[_images(path / name) for name in _ANYTIME] for path in captures]
    excess = sum(sum(images.values()) for each in series for images in each) - most_bytes
    pairs = list(zip(captures, series, strict=True))
    passes = [(kept, *pair) for part in (pairs[:-1], pairs[-1:]) for kept in _KEPT for pair in part]
    for kept, path, each in passes:
        if excess <= 0:
            return
        with suppress(OSError):  # It has just been deleted, or is another user's.
            if any(len(images) > kept for images in each) and not is_held(path):
                excess -= sum(_thin(images, kept) for images in each)


def _thin(images: dict[Path, int], kept: int) -> int:
    """Keep so many, evenly spaced and ending with the last. Gives the bytes that are freed."""
    paths, freed = list(images), 0
    staying = {(place + 1) * len(paths) // kept - 1 for place in range(kept)}
    for place, path in enumerate(paths):
        if place not in staying:
            path.unlink(missing_ok=True)
            freed += images.pop(path)
    return freed


def _images(folder: Path) -> dict[Path, int]:
    """The folder's numbered images in order, with the space of each on the disk."""
    if folder.is_symlink():
        return {}
    found = {
        path: max(stat.st_size, stat.st_blocks * _STAT_BLOCK)
        for name, stat in _files(folder)
        if (path := Path(name)).parent == folder
        and path.suffix == _ANYTIME[folder.name]
        and path.stem.isdecimal()
    }
    return dict(sorted(found.items(), key=lambda item: int(item[0].stem)))


def _files(folder: Path | str) -> Iterator[tuple[str, os.stat_result]]:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # A running capture replaces its files.
                if entry.is_dir(follow_symlinks=False):
                    yield from _files(entry.path)
                elif entry.is_file(follow_symlinks=False):
                    yield entry.path, entry.stat(follow_symlinks=False)
