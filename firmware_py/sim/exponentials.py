"""A signal that is a sum of decaying exponentials, to which events add at any time."""

from collections import deque
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles


class _Events(NamedTuple):
    """A run of events in order of time."""

    times: Doubles
    added: Doubles
    """(events, terms, channels): what each adds."""
    totals: Doubles
    """The same shape: the size of each term just after the event."""


class ExponentialSum:
    """Several channels, each the sum of terms that decay at the same `rates`."""

    def __init__(self, rates: Doubles, channels: int) -> None:
        self._rates = rates
        nothing = np.zeros((1, len(rates), channels))
        self._runs = deque([_Events(np.array([-1.0]), nothing, nothing)])

    def add(self, times: Doubles, added: Doubles) -> None:
        """Add (events, terms, channels) at times from 0 on, in any order, even before others."""
        earliest = times.min()
        while self._runs[-1].times[-1] > earliest:
            run = self._runs.pop()
            kept = run.times.searchsorted(earliest, "right")
            times = np.concatenate([run.times[kept:], times])
            added = np.concatenate([run.added[kept:], added])
            if kept:
                self._runs.append(_Events(*(part[:kept] for part in run)))
        order = times.argsort(kind="stable")
        times, added = times[order], added[order]
        totals, before = added.copy(), self._runs[-1]
        totals[0] += before.totals[-1] * self._decay(times[:1] - before.times[-1])[0, :, None]
        # A prefix sum in doubling strides, which cannot overflow however quick the decay.
        stride = 1
        while stride < len(times):
            decay = self._decay(times[stride:] - times[:-stride])
            totals[stride:] += totals[:-stride] * decay[..., None]
            stride *= 2
        self._runs.append(_Events(times, added, totals))

    def forget(self, before: float) -> None:
        """Free what only the signal before this time depends on."""
        while len(self._runs) > 1 and self._runs[1].times[0] < before:
            self._runs.popleft()

    def at(self, times: Doubles) -> Doubles:
        """(channels, times): the signal at ascending times."""
        signal = np.empty((len(times), self._runs[0].totals.shape[2]))
        end = len(times)
        for run in reversed(self._runs):
            start = 0 if run is self._runs[0] else int(times.searchsorted(run.times[0]))
            if start < end:
                last = np.maximum(run.times.searchsorted(times[start:end], "right") - 1, 0)
                decay = self._decay(np.maximum(times[start:end] - run.times[last], 0))
                signal[start:end] = (decay[:, None] @ run.totals[last])[:, 0]
            if start == 0:
                break
            end = start
        return signal.T

    def _decay(self, elapsed: Doubles) -> Doubles:
        """(times, terms): the share of each term that is left."""
        return np.exp(elapsed[:, None] * -self._rates)
