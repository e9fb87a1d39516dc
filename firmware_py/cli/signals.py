"""Turning Ctrl-C and its kin into a request that the work can answer in its own time."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def catching_stops(on_stop: Callable[[], None]) -> Iterator[None]:
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As nohup leaves it.
        stops.append(signal.SIGHUP)
    before = {stop: signal.signal(stop, lambda *_: on_stop()) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)
