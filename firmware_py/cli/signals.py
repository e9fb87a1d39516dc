"""Turning Ctrl-C and its kin into a request that the work can answer in its own time."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def catching_stops(on_stop: Callable[[int], object]) -> Iterator[None]:
    """`on_stop` is given the signal. A dropped connection's SIGHUP stops nothing."""
    before: dict[signal.Signals, Any] = {
        signal.SIGHUP: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    }
    for stop in (signal.SIGINT, signal.SIGTERM):
        before[stop] = signal.signal(stop, lambda number, _: on_stop(number))
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
