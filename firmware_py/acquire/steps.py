"""Steps of the whole panel, each from rest, sampled one by one to show the crystal's response."""

from typing import NamedTuple

import numpy as np

from firmware_py.acquire.flicker import RIPPLE_SECONDS, dither_seconds
from firmware_py.base.arrays import Doubles
from firmware_py.base.size import Size
from firmware_py.forward.crystal import Response
from firmware_py.hardware.interfaces import Sample, Update
from firmware_py.hardware.rig import Rig
from firmware_py.preprocess.streamed.probes import EVEN_LIGHT, PLACES, Probe


class Step(NamedTuple):
    """One change of frame, and the samples that followed it."""

    opens: bool
    update: Update
    samples: list[Sample]

    def switches(self) -> Doubles:
        """(2, PLACES): when the rows changed, early and late by their standard deviation."""
        top, bottom, spread = self.update
        return top + PLACES * (bottom - top) + np.array([[-spread], [spread]]) / 12**0.5


def take_pulse(rig: Rig, size: Size, hold: float, pause: float = 0) -> list[Step]:
    """Open the closed panel and close it again, each for `hold`. Sampling begins after `pause`."""
    steps = []
    for opens in True, False:
        step = Step(opens, rig.panel.show(rig.panel.encode(np.full(size.shape, opens))), [])
        rig.clock.sleep(pause)
        while not step.samples or step.samples[-1].began < step.update.done + hold:
            rig.sensor.start(
                rig.clock.now() + dither_seconds(len(step.samples), RIPPLE_SECONDS / 5)
            )
            step.samples.append(rig.sensor.finish())
        steps.append(step)
    return steps


def probe_of(steps: list[Step], window: float) -> Probe:
    """The steps' samples, which each last `window`, on the first channel."""
    pairs = [(step, sample) for step in steps for sample in step.samples]
    drives = np.array([step.opens for step, _ in pairs], np.int64)
    switches = np.stack([step.switches() - sample.began for step, sample in pairs], axis=-1)
    levels = np.array([[sample.counts[0] for _, sample in pairs]], np.float64)
    return Probe(
        [1 - drives, drives], switches[None], np.full(len(pairs), window), levels, len(steps)
    )


def lag_after(response: Response, update: Update, waits: Doubles, window: float) -> Doubles:
    """(2, waits): the shares of a fall and of a rise that a sample lacks, after each wait."""
    drives = np.arange(2)[:, None, None, None]
    switches = Step(True, update, []).switches()[None, ..., None] - update.done - waits
    openness = response.mean_openness([1 - drives, drives], switches, np.array(window), np.ones(1))
    return abs(drives[..., 0, 0] - EVEN_LIGHT @ openness.mean(axis=1))
