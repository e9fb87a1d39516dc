"""The arrays in an NPY, NPZ, MAT or HDF5 file. Their shapes are known before any is read."""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from firmware_py.base.errors import InputError
from firmware_py.files.text import quoted

_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy",
    "hdf5": rb"\x89HDF",
    "mat73": rb"MATLAB 7\.3 MAT-file",
    "mat": rb"MATLAB \d\.\d MAT-file",
}
_MATLAB_NUMBERS = re.compile(r"double|single|logical|u?int\d+")
_NAMED = 8


@dataclass(frozen=True)
class StoredArray:
    """One array of a file, with its axes in the order that its owner sees."""

    path: Path
    name: str
    shape: tuple[int, ...]
    kind: str
    """Empty for real numbers, and otherwise what it holds instead."""
    open: Callable[[], Any]
    """Gives something to index with a slice for each axis."""
    is_matlab: bool = False
    is_read_whole: bool = True

    @property
    def sides(self) -> tuple[int, ...]:
        """The shape without axes of length 1."""
        return tuple(side for side in self.shape if side != 1)

    def error(self, message: str) -> InputError:
        """An InputError that names the file and the array, for the caller to raise."""
        return InputError(self.locate(message))

    def locate(self, message: str) -> str:
        return f"{self.path}{':' * bool(self.name)}{self.name}: {message}"

    def __str__(self) -> str:
        return f"{quoted(self.name or self.path.name)} ({self.kind or _times(self.shape)})"


def _times(shape: tuple[int, ...]) -> str:
    return " by ".join(map(str, shape)) or "one number"


def list_arrays(path: Path) -> list[StoredArray] | None:
    """The file's arrays, or the one that FILE:NAME names. None if it is no such file."""
    name = ""
    if not path.exists() and ":" in str(path):
        stem, _, name = str(path).rpartition(":")
        path, name = Path(stem), name.lstrip("/")
    # Looking into a pipe would take its first lines away.
    if not path.is_file():
        return None
    with reading(path), path.open("rb") as file:
        head = file.read(256)
    form = next((key for key, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), "")
    # MATLAB's version 4 has no signature, but unlike text it has zeros.
    if not form and not (path.suffix.lower() == ".mat" and b"\0\0" in head[:20]):
        return None
    with reading(path):
        readers = {"npy": _npy, "npz": _npz, "hdf5": _hdf5, "mat73": _mat73}
        arrays = list(readers.get(form, _mat)(path))
    if name and not (named := [each for each in arrays if each.name == name]):
        raise InputError(f"{path} has no array {quoted(name)}, but {_listed(arrays)}.")
    return named if name else arrays


def choose_array(
    path: Path,
    arrays: Sequence[StoredArray],
    what: str,
    *tests: Callable[[StoredArray], object],
) -> StoredArray:
    """The one array of numbers that can be `what`. Later `tests` choose among several."""
    found = [each for each in arrays if not each.kind and all(each.shape) and tests[0](each)]
    if not found:
        raise InputError(
            f"{path} has no array that can be {what}: it holds {_listed(arrays)}. "
            "Save them as a plain array of real numbers."
        )
    for test in tests[1:]:
        found = list(filter(test, found)) or found
    if len(found) > 1:
        raise InputError(
            f"{path} has several arrays that may be {what}: {_listed(found)}. "
            f"Name one, as in {path}:{found[0].name}."
        )
    return found[0]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises for a file into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except ImportError as error:
        raise InputError(
            f"{path} can only be read with {error.name}. Install slopecam's extra `mat`: "
            "pip install '.[mat]' in its folder."
        ) from None
    except Exception as error:  # Damage shows as a dozen kinds, from three libraries.
        reason = getattr(error, "strerror", None) or "it is damaged or cut short. Copy it again"
        raise InputError(f"cannot read {path}: {reason}.") from error


def _listed(arrays: Sequence[StoredArray]) -> str:
    more = f" and {len(arrays) - _NAMED} more" * (len(arrays) > _NAMED)
    return ", ".join(map(str, arrays[:_NAMED])) + more or "nothing"


def _kind(dtype: np.dtype[Any]) -> str:
    kinds = {"O": "pickled objects, which are never loaded", "c": "complex numbers", "V": "records"}
    return "" if dtype.kind in "biuf" else kinds.get(dtype.kind, "text or dates")


def _header(file: Any) -> tuple[tuple[int, ...], str]:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, _kind(dtype)


def _npy(path: Path) -> Iterator[StoredArray]:
    with path.open("rb") as file:
        mapped = partial(np.load, path, mmap_mode="r", allow_pickle=False)
        yield StoredArray(path, "", *_header(file), mapped, is_read_whole=False)


def _npz(path: Path) -> Iterator[StoredArray]:
    def load(name: str) -> Any:
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[name]

    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy") and not member.startswith("__MACOSX"):
                with archive.open(member) as file:
                    yield StoredArray(path, member[:-4], *_header(file), partial(load, member))


def _mat(path: Path) -> Iterator[StoredArray]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        array = loadmat(str(path), appendmat=False, variable_names=[name])[name]
        if kind := _kind(array.dtype):
            raise InputError(f"{path}:{name} holds {kind}. Save real numbers.")
        return array

    for name, shape, kind in whosmat(str(path), appendmat=False):
        other = "" if _MATLAB_NUMBERS.fullmatch(kind) else f"a {kind} array"
        yield StoredArray(path, name, shape, other, partial(load, name), is_matlab=True)


def _hdf5(path: Path) -> Iterator[StoredArray]:
    import h5py

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)  # It follows no link to another file.
        for name in names:
            if isinstance(item := file[name], h5py.Dataset):
                opened, kind = partial(_Dataset, path, name, 1), _kind(item.dtype)
                yield StoredArray(path, name, item.shape or (), kind, opened, is_read_whole=False)


def _mat73(path: Path) -> Iterator[StoredArray]:
    import h5py

    with h5py.File(path, "r") as file:
        for name in file:
            # A link may lead to another file.
            if name.startswith("#") or not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            item = file[name]
            kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
            if not isinstance(item, h5py.Dataset):
                shape, other = (), "a struct or sparse array"
            elif item.attrs.get("MATLAB_empty") or not _MATLAB_NUMBERS.fullmatch(kind):
                shape, other = (), f"an empty or {kind} array"
            else:
                shape, other = item.shape[::-1], _kind(item.dtype) and "complex numbers"
            opened = partial(_Dataset, path, name, -1)
            yield StoredArray(path, name, shape, other, opened, is_matlab=True, is_read_whole=False)


@dataclass(frozen=True)
class _Dataset:
    """An array in an HDF5 file. `order` is -1 for MAT 7.3, which keeps its axes in reverse."""

    path: Path
    name: str
    order: int

    def __getitem__(self, key: tuple[slice, ...]) -> Any:
        import h5py

        with h5py.File(self.path, "r") as file:
            part = file[self.name][key[:: self.order]]
        return part if self.order == 1 else part.T
