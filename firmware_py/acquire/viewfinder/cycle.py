"""The viewfinder's loop: the same coarse patterns over and over, and a picture of the last round.

A turning camera changes the whole light by more than a pattern does. So the open frame comes after
every few patterns, and each reading counts as a share of the open frames on either side of it.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.exposure import Light, count_noise, is_too_bright, judge_exposure
from firmware_py.acquire.frames import open_cells
from firmware_py.acquire.spi_clock import check_spi_clock
from firmware_py.acquire.viewfinder.estimate import Deficits, Estimator
from firmware_py.acquire.viewfinder.metering import (
    QUIET,
    light_level,
    quick_exposure,
    shortest_wait,
)
from firmware_py.acquire.waiting.exposure import meter_settled
from firmware_py.acquire.waiting.frame_loop import FrameLoop
from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.hardware.interfaces import Exposure, LeadLostError, Sample
from firmware_py.hardware.rig import Rig
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.patterns.plan import Plan, make_plan
from firmware_py.store.records import Frame, Kind

# A round and one block more, so the longest that a change takes to fill the picture. It leaves
# room within 3 s for late frames.
_FOLLOW_SECONDS = 2.8
# The frames in a block, between two open ones, and in a round.
_BLOCKS, _FEWEST_FRAMES, _MOST_FRAMES = (5, 6, 7), 15, 49
# What the scene's movement and the refresh's phase add to a reading, as a share of the open frame's
# light. To that comes a share of the change between the open frames, which may have been sudden.
_MOVEMENT, _OF_CHANGE = 0.006, 0.3


class View(NamedTuple):
    """What the viewfinder sees at one moment."""

    picture: Doubles | None
    """Linear light, as (height, width). None if the sensor does not see the panel change."""
    channels: Doubles | None
    """The counts of a colour or spectral sensor's pictured channels, as (height, width, n)."""
    sensor: int
    """Its place among the multiplexer's ports."""
    is_whole: bool
    """False until every pattern has been shown once."""
    light: float
    """From 0 to 1, on a log scale."""
    fault: str | None
    """Why a capture would be poor, or would fail."""


def watch(
    rig: Rig, size: Size, settings: SensorSettings, check: Callable[[], None]
) -> Iterator[View]:
    """Views without end, about two a second. `check` is called after every frame, and may raise."""
    with suppress(LeadLostError):
        check_spi_clock(rig)
    rig.panel.prepare_to_stream()
    plan = make_plan("zigzag", size, _MOST_FRAMES, 0)
    estimator = Estimator(size, CHIPS[settings.chip])
    while True:
        with suppress(LeadLostError):  # Another sensor has taken over.
            loop = FrameLoop(rig, plan, check=check)
            yield from _Rounds(rig, loop, plan, meter_settled(loop, settings), estimator).views()


class _Rounds:
    """The rounds with one integration time. They end when the light needs another."""

    def __init__(
        self, rig: Rig, loop: FrameLoop, plan: Plan, light: Light, estimator: Estimator
    ) -> None:
        self._rig, self._loop, self._plan, self._estimator = rig, loop, plan, estimator
        self._light, self._exposure = light, quick_exposure(loop.sensor, light)
        loop.expose(self._exposure)

    def views(self) -> Iterator[View]:
        loop = self._loop
        opened, closed = loop.take([loop.open, loop.closed])
        if blindness := self._blindness(opened, closed):
            yield self._view(opened, blindness)
            return
        loop.settle_seconds, lag = shortest_wait(self._rig, self._plan.size, self._exposure)
        began = loop.clock.now()
        *_, opened = timed = list(loop.take([loop.closed, loop.open, loop.open]))
        blocks = self._blocks((loop.clock.now() - began) / len(timed))
        readings: deque[Deficits] = deque(maxlen=len(blocks))
        before = loop.open
        for block in cycle(blocks):
            samples = [opened, *loop.take([*block, loop.open])]
            shown, before, opened = [before, loop.open, *block, loop.open], block[-1], samples[-1]
            if (exposure := self._better_exposure(samples)) != self._exposure:
                if exposure.steps != self._exposure.steps:
                    return
                loop.expose(exposure)
                self._exposure, before, (opened,) = exposure, loop.open, loop.take([loop.open])
                continue
            if block[0] == loop.closed and self._blindness(samples[0], samples[1]):
                return
            readings.append(self._readings(shown, samples, lag))
            whole = Deficits(*map(np.concatenate, zip(*readings, strict=True)))
            grey, channels = self._estimator.pictures(whole)
            is_whole = len(readings) == len(blocks)
            yield self._view(opened)._replace(picture=grey, channels=channels, is_whole=is_whole)

    def _blocks(self, frame_seconds: float) -> list[list[Frame]]:
        """The frames of a round: the closed one, and as many patterns as there is time for."""
        room = int(_FOLLOW_SECONDS / frame_seconds)
        count, length = max((length * (room // (length + 1) - 1), length) for length in _BLOCKS)
        if count < _FEWEST_FRAMES:
            count, length = _FEWEST_FRAMES, _BLOCKS[0]
        count = min(count, _MOST_FRAMES // length * length)
        frames = [self._loop.closed, *(Frame(Kind.PATTERN, int(r)) for r in self._plan.rows[1:])]
        return [frames[first : first + length] for first in range(0, count, length)]

    def _readings(self, shown: list[Frame], samples: list[Sample], lag: Doubles) -> Deficits:
        """A block's readings, from its samples and those of the open frames around it.

        `shown` has the frame before the first sample's too, which the glass has not quite left.
        """
        cells = np.array([open_cells(self._plan, frame).ravel() for frame in shown], np.float64)
        steps = np.diff(cells, axis=0)
        openness = cells[1:] - steps * np.where(steps > 0, lag[1], lag[0])
        times = np.array([each.began for each in samples])
        counts = np.array([each.counts[: self._estimator.channels] for each in samples])
        later = (times[1:-1] - times[0]) / (times[-1] - times[0])
        weights = np.c_[1 - later, later]
        opened = np.maximum(weights @ counts[[0, -1]], 1)
        change = abs(counts[-1, 0] - counts[0, 0]) / opened[:, 0]
        return Deficits(
            hiding=weights @ openness[[0, -1]] - openness[1:-1],
            hidden=1 - counts[1:-1] / opened,
            opened=opened,
            noise=self._noise / opened,
            movement=np.hypot(_MOVEMENT, _OF_CHANGE * change),
        )

    def _better_exposure(self, samples: list[Sample]) -> Exposure:
        """The present one, unless it nearly clips or is far from what the light now needs."""
        used, brightest = self._exposure, max(samples, key=lambda each: max(each.counts))
        sensor, level = self._loop.sensor, max(brightest.counts)
        wanted = quick_exposure(sensor, self._light.updated(brightest, used))
        more = wanted.gain * wanted.steps / (used.gain * used.steps)
        is_too_much = more < 1 and is_too_bright(sensor, used, brightest)
        is_noisy = more > 2 and self._noise > 2 * QUIET * level
        is_slow = 2 * wanted.steps < used.steps
        return wanted if is_too_much or is_noisy or is_slow else used

    def _blindness(self, opened: Sample, closed: Sample) -> str | None:
        if opened.clipped and closed.clipped:
            return judge_exposure(self._loop.sensor, self._exposure, opened)[0]
        return Contrast(opened.counts[0], closed.counts[0], self._noise).fault()

    def _view(self, opened: Sample, fault: str | None = None) -> View:
        """A view with no picture."""
        sensor = self._loop.sensor
        # A capture may integrate for longer than the viewfinder does.
        warnings = judge_exposure(sensor, self._exposure, opened, sensor.most_steps)
        light = light_level(sensor, opened, self._exposure)
        return View(None, None, sensor.lead, True, light, fault or next(iter(warnings), None))

    @property
    def _noise(self) -> float:
        return count_noise(self._loop.sensor, self._exposure)
