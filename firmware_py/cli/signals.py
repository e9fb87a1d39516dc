"""Turning Ctrl-C and SIGTERM into a request that the work can answer in its own time."""

import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any


def catching_stops(on_stop: Callable[[int], object]) -> AbstractContextManager[None]:
    """Call `on_stop` with each SIGINT or SIGTERM, and ignore a dropped connection's SIGHUP."""
    stops = dict.fromkeys((signal.SIGINT, signal.SIGTERM), lambda number, _: on_stop(number))
    return handling({signal.SIGHUP: signal.SIG_IGN, **stops})


@contextmanager
def handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    """Give these signals these handlers meanwhile."""
    before = {stop: signal.signal(stop, handler) for stop, handler in handlers.items()}
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
