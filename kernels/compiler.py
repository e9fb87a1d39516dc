"""How every kernel is compiled and cached."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

CORES: int = numba.config.NUMBA_NUM_THREADS
"""Those that this process may run on, unless NUMBA_NUM_THREADS says otherwise."""

_FLAGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    # Without Numba's run time a kernel counts no references, and cannot allocate.
    "_nrt": False,
}

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()

unsaved: list[OSError] = []
"""Why kernels that this process compiled are not in the cache."""


class _PackageCache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file, and would miss a change to what it calls."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), _SOURCES

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk should cost the next compile, and not this picture.
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            unsaved.append(error)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and cache it if any folder is writable."""
    dispatcher = numba.njit(**_FLAGS)(function)
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _PackageCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile `function` into the kernels that call it. Python cannot call it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function))


def cache_folder() -> str | None:
    """Where kernels are cached: the first of Numba's places that is writable, if any is."""
    try:
        return str(_PackageCache(cache_folder).cache_path)
    except RuntimeError:
        return None


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


class _Refusal(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise NotCachedError

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def cached_only() -> Iterator[None]:
    """Let kernels load from the cache, and raise NotCachedError in place of compiling one."""
    with event.install_listener("numba:compile", _Refusal()):
        yield
