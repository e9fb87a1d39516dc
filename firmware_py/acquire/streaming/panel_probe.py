"""Measuring the panel during a stream: its response at the start, and checks along the way."""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.acquire.contrast import Contrast
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.base.errors import HardwareError
from firmware_py.forward.crystal import Response
from firmware_py.hardware.interfaces import Exposure, TimedSample
from firmware_py.preprocess.streamed.probes import (
    EVEN_LIGHT,
    FADED,
    ProbeFit,
    find_probes,
    fit_response,
)
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.store.records import Frame, Kind

USUAL_SETTLING = 0.1
"""The seconds that glass is given at first, if no calibration tells."""
# That doubles until the levels come to rest, up to this, which a passive panel in the cold needs.
_LONGEST_HOLD = 2.0
# A level is at rest if its samples differ by under this share of the step and these counts.
_AT_REST, _ROUNDING_COUNTS = 0.01, 2
# The lengths of the pulses that show the curve, in times to go 90 % of the way. Odd lengths catch
# the steps at every phase of the sensor's cycle, and short ones turn the crystal round in mid-step.
_PULSES = (1.3, 1.5, 1.1, 0.45, 0.6, 1.7, 1.2, 1.4, 0.5, 0.7)
_CHECKING_PULSES = 4
MOST_MISFIT = 0.03
"""A response that misses a probe by more than this share of a step is not relied on."""
# What may be left of a step when a level is read.
_SETTLED = 0.003
# More samples of the open frame, whose scatter tells the noise.
_NOISE_SAMPLES = 3
# How long the light may be gone, as when someone walks past, before the capture fails.
_TIMEOUT_SECONDS = 8


class PanelModel(NamedTuple):
    """What the first probe found."""

    response: Response
    contrast: Contrast
    misfit: float
    """The RMS residual of the response on the probe's samples, as a share of a step."""
    brightest: TimedSample
    exposure: Exposure
    """That of the contrast and of the brightest sample."""
    first_frame: int
    """The probe's, in the journal."""


class Recheck(NamedTuple):
    """What a later probe found."""

    time: float
    contrast: Contrast
    has_faded: bool
    fit: ProbeFit | None
    """None if the contrast has faded, or the samples were clipped."""


class PanelProbe:
    """Opens and closes the whole panel, while the sensor runs at a `cycle` of so many seconds."""

    def __init__(self, loop: StreamLoop, cycle: float, period: float = 0.0) -> None:
        self._loop, self._cycle, self._period = loop, cycle, period

    def measure(self, settling: float, earlier: Response | None = None) -> PanelModel:
        """Find the response of glass that may take `settling`, or raise HardwareError.

        An `earlier` one is only checked, which takes fewer pulses and no search.
        """
        loop, first = self._loop, self._loop.journal.frames
        if loop.frame.kind != Kind.METERING:
            loop.hold(Frame(Kind.METERING, loop.open.row), settling)
        contrast, opens = self._find_levels(settling)
        probe = find_probes(self._recent(), 0.0)[-1]
        is_known = earlier and probe.fit(earlier, EVEN_LIGHT).misfit_at_usual_speed < MOST_MISFIT
        response = earlier if earlier and is_known else fit_response(probe)
        length = response.seconds_to(0.1) - response.delay
        # A sensor that is much slower than the glass sees only when each step came.
        if self._cycle < 2 * length:
            for number, pulse in enumerate(_PULSES[: _CHECKING_PULSES if is_known else None]):
                frame = loop.open if number % 2 else loop.closed
                loop.show(frame, pulse * max(length, 1.1 * self._cycle))
            loop.hold(loop.closed, self.hold_seconds(response))
            response = fit_response(probe := find_probes(self._recent(), 0.0)[-1], start=response)
        brightest = max(opens, key=lambda sample: (sample.clipped, max(sample.counts)))
        assert loop.exposure
        misfit = probe.fit(response, EVEN_LIGHT).misfit
        return PanelModel(response, contrast, misfit, brightest, loop.exposure, first)

    def contrast_now(self, model: PanelModel) -> Contrast:
        """The model's contrast, as the present exposure would read it."""
        assert self._loop.exposure
        scale = math.prod(self._loop.exposure) / math.prod(model.exposure)
        return Contrast(*(scale * counts for counts in model.contrast))

    def check(self, model: PanelModel) -> Recheck:
        """Show the open frame and the closed one."""
        loop, hold = self._loop, self.hold_seconds(model.response)
        first = loop.journal.frames
        opens, closeds = self.settled(loop.open, hold), self.settled(loop.closed, hold)
        contrast = Contrast(opens[-1].counts[0], closeds[-1].counts[0])
        stream = self._recent()
        own = stream.only(stream.journal.samples["frame"] >= first)
        probes = find_probes(own, model.response.seconds_to(FADED))
        # In dim light, one sample of a noisy converter can seem faded by chance.
        at_best = contrast._replace(closed=contrast.closed - 4 * loop.dark_noise)
        has_faded = at_best.has_faded_from(self.contrast_now(model))
        if has_faded or not probes or any(sample.clipped for sample in opens):
            return Recheck(loop.clock.now(), contrast, has_faded, None)
        leak = model.contrast.closed / model.contrast.opened
        return Recheck(
            loop.clock.now(), contrast, False, probes[-1].fit(model.response, EVEN_LIGHT, leak)
        )

    def wait_for_contrast(self, model: PanelModel) -> Recheck:
        """Probe until the panel shows its contrast again, or raise HardwareError."""
        loop = self._loop
        give_up = loop.clock.now() + _TIMEOUT_SECONDS
        while True:
            first = loop.journal.frames
            if not (check := self.check(model)).has_faded:
                return check
            loop.journal.void(first)
            if loop.clock.now() > give_up:
                raise check.contrast.faded_error(loop.plan.reference_share)

    def hold_seconds(self, response: Response) -> float:
        """How long a frame must stay for one whole sample of it to be settled."""
        update = self._loop.update
        settling = update.done - update.top + response.seconds_to(_SETTLED)
        # A slow frame period is chosen for exactness, which references that settle less would undo.
        return max(settling + 2 * self._cycle, self._period)

    def _find_levels(self, settling: float) -> tuple[Contrast, list[TimedSample]]:
        """Close and open the panel, for longer and longer, until both levels come to rest."""
        loop = self._loop
        while True:
            loop.journal.forget()
            first, hold = loop.journal.frames, settling + 3 * self._cycle
            before = self.settled(loop.open, 0)
            closeds, opens = self.settled(loop.closed, hold), self.settled(loop.open, hold)
            opens += loop.next_samples(_NOISE_SAMPLES)
            lasts = [
                [each.counts[0] for each in own]
                for own in (opens[-2 - _NOISE_SAMPLES :], closeds[-2:])
            ]
            contrast = Contrast.of(lasts[0], lasts[1], loop.dark_noise)
            # Compared with a level from well before, since slow glass moves little in a cycle.
            drifts = [
                own[-1].counts[0] - own[2 * len(own) // 3 - 1].counts[0] for own in (opens, closeds)
            ]
            limit = _AT_REST * contrast.swing + _ROUNDING_COUNTS + self._ripple(opens)
            limit += 4 * loop.dark_noise
            is_at_rest = max(map(abs, drifts)) <= limit
            loop.fault = fault = contrast.fault(loop.plan.reference_share)
            if not fault and (is_at_rest or settling >= _LONGEST_HOLD):
                return contrast, opens + before
            loop.journal.void(first)
            if fault and settling >= _LONGEST_HOLD / 2:
                raise HardwareError(fault)
            settling *= 2

    def settled(self, frame: Frame, hold: float) -> list[TimedSample]:
        """The frame's own samples. A late host may have missed them, and then waits for one."""
        return self._loop.hold(frame, hold) or self._loop.next_samples(2)[1:]

    @staticmethod
    def _ripple(samples: list[TimedSample]) -> float:
        """How far the last counts turn back, which flicker makes them do and glass does not."""
        changes = np.diff([each.counts[0] for each in samples[len(samples) // 3 :]])
        return 3 * float(min(changes.clip(0).max(initial=0), (-changes).clip(0).max(initial=0)))

    def _recent(self) -> Stream:
        return Stream(
            self._loop.plan, self._loop.journal.recent().of_sensor(self._loop.sensor.lead), [0]
        )
