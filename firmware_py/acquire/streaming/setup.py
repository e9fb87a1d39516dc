"""Getting a stream ready: meter the light, measure the panel, and choose the pace."""

import math

import numpy as np

from firmware_py.acquire.exposure import (
    fixed_steps,
    judge_exposure,
    most_counts,
    steps_in,
    waiting_steps,
)
from firmware_py.acquire.progress import Progress
from firmware_py.acquire.request import Request
from firmware_py.acquire.streaming import pulses
from firmware_py.acquire.streaming.conversions import (
    blind_seconds,
    pattern_steps,
    probing_steps,
    watching_steps,
)
from firmware_py.acquire.streaming.frame_loop import StreamLoop
from firmware_py.acquire.streaming.metering import meter_opening
from firmware_py.acquire.streaming.pace import Conditions, StreamPace, Workload, choose_pace
from firmware_py.acquire.streaming.panel_probe import (
    MOST_MISFIT,
    USUAL_SETTLING,
    PanelModel,
    PanelProbe,
    Recheck,
)
from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Curve, Response
from firmware_py.hardware.interfaces import Exposure
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.store.calibration import RigCalibration
from firmware_py.store.channels import sensor_views

# The integrations, in seconds, that resolve a TFT's step and can cancel flicker at either rate.
_PROBING_SECONDS = 0.022, 0.036
# In dim light they are lengthened until a step has this many counts, and this many times the
# noise of a sensor that has any in the dark.
_PROBING_COUNTS, _PROBING_DEVIATIONS = 25, 60
# What the loop needs between two frames, to read the sensor and write the journal.
_SLACK_SECONDS = 0.004
# In a shorter integration the glass hardly moves.
_SHORTEST_SECONDS = 0.0075
_LONGEST_PERIOD, _PERIOD_STEP = 2.5, 1.08
# The estimate follows a smaller change in the log of the glass's speed. A larger is measured anew.
_MOST_SPEED_CHANGE = 0.35

_LIGHT_ROSE = "the light rose, so the exposure was chosen again."
_PULSES_CLIP = "the lamp is pulsed, and its peaks clip the sensor"


class GainLoweredError(Exception):
    """All that the run has taken is void, and it must be prepared again."""


class StreamSetup:
    """The exposure, the panel's response and the pace of one run."""

    panel: PanelModel
    probe: PanelProbe
    pace: StreamPace

    def __init__(self, loop: StreamLoop, request: Request, progress: Progress) -> None:
        self.loop, self.request, self._progress = loop, request, progress
        hardware = request.manifest.hardware
        self._fixed_steps = fixed_steps(loop.sensor, hardware.sensor)
        self._light = meter_opening(loop, hardware.sensor)
        if not loop.sensor.integrates:
            loop.fewest_steps = watching_steps(loop.sensor, self._light.flicker)
        self._first_frame = loop.journal.frames

    def prepare(self) -> None:
        """Measure the panel and choose the pace. May raise GainLoweredError."""
        loop, request = self.loop, self.request
        hardware = request.manifest.hardware
        earlier = hardware.response or _calibrated(hardware.calibration)
        self._measure(earlier.seconds_to(0.01) if earlier else USUAL_SETTLING, earlier)
        if self.panel.misfit > self._allowed_misfit:
            # A shadow or a late frame may have spoiled it.
            loop.journal.void(self.panel.first_frame)
            self._measure(self.panel.response.seconds_to(0.01))
        if self.panel.misfit > self._allowed_misfit and not self.check_pulses():
            self._warn_of_model("the panel does not move as its model does")
        self.set_pace(len(request.earlier.remaining))
        exposure = Exposure(self._exposure.gain, self.pace.steps)
        self._progress.exposed(exposure)

    @property
    def could_clip(self) -> bool:
        """Whether a lamp's pulses could clip the sensor, and pairs would show it."""
        chip = CHIPS[self.request.manifest.hardware.sensor.chip]
        return self.loop.plan.has_complements and pulses.could_clip(chip, self.panel)

    def check_pulses(self) -> bool:
        """Whether pulses clip at the lowest gain. At any other, raises GainLoweredError."""
        loop, light, contrast = self.loop, self._light, self.probe.contrast_now(self.panel)
        assert loop.exposure
        ripple = light.flicker.noise(np.array([loop.exposure.steps]))[0] * contrast.opened
        noise = max(contrast.noise, ripple, 1)
        if not (self.could_clip and pulses.are_clipped(loop, self.probe, self.panel, noise)):
            return False
        if not (lower := tuple(gain for gain in light.gains if gain < loop.exposure.gain)):
            self._progress.warn(
                f"{_PULSES_CLIP}, so the picture will be poor. Use a steady lamp, less light, or "
                "a lower sensor.gain."
            )
            return True
        self._progress.warn(
            f"{_PULSES_CLIP}, so the gain was lowered. A steady lamp gives less noise."
        )
        self._light = light._replace(gains=lower)
        loop.journal.void(self._first_frame)
        raise GainLoweredError

    def meter_again(self, remaining: int) -> None:
        """Meter a light that has risen, and choose an exposure and a pace to suit."""
        self._progress.warn(_LIGHT_ROSE)
        light = meter_opening(self.loop, self.request.manifest.hardware.sensor)
        self._light = light._replace(gains=self._light.gains)
        self._measure(self.panel.response.seconds_to(0.01), self.panel.response)
        self.set_pace(remaining)

    def measure_again(self, remaining: int) -> None:
        """Measure a panel that no longer moves as it did, and choose a pace to suit."""
        before = self.pace.period
        self._measure(self.panel.response.seconds_to(0.01))
        self.set_pace(remaining)
        if self.pace.period > 1.1 * before:
            self._warn_of_model("the panel's response has changed, as when it gets cold")

    def fits(self, check: Recheck) -> bool:
        """Whether the response still holds, as far as a probe shows."""
        if not (fit := check.fit):
            return True
        # Its samples may be shorter, and so noisier, than those of the first probe.
        noise = self.loop.dark_noise / self.probe.contrast_now(self.panel).swing
        allowed = max(self._allowed_misfit, 2 * self.panel.misfit, 2 * noise)
        # A probe says little of the speed in dim light, or if an unseen refresh blurs the steps.
        step = self.panel.response.seconds_to(0.1) - self.panel.response.delay
        is_sure = fit.misfit_at_usual_speed > allowed
        is_sure &= abs(step / fit.speed - step) > self.loop.update.spread
        has_changed = is_sure and abs(math.log(fit.speed)) > _MOST_SPEED_CHANGE
        return fit.misfit <= allowed and not has_changed

    @property
    def probe_seconds(self) -> float:
        """What a probe takes from the patterns' time."""
        return 2 * self.probe.hold_seconds(self.panel.response) + self.recovery_seconds

    def _measure(self, settling: float, earlier: Response | None = None) -> None:
        loop, light = self.loop, self._light
        loop.advance = None  # A probe's steps must fall at every phase of the cycle.
        while True:
            gain, _ = light.exposure(loop.sensor, 1)
            self._exposure = Exposure(gain, self._probing_steps(gain))
            self._expose(self._exposure)
            first = loop.journal.frames
            self.panel = self.probe.measure(settling, earlier)
            # Slow glass had not opened when the light was metered.
            sample = self.panel.brightest
            self._light = light = light.updated(sample, self._exposure)
            if not sample.clipped or gain == light.gains[0]:
                break
            loop.journal.void(first)
        self._progress.measured(self.panel.response)
        self._cycle = loop.cycle_seconds
        for warning in judge_exposure(loop.sensor, self._exposure, sample, loop.sensor.most_steps):
            self._progress.warn(warning)

    def _probing_steps(self, gain: float) -> int:
        sensor, light = self.loop.sensor, self._light
        if fixed := self._fixed_steps:
            return fixed
        # Most of a raster's open frame is leak.
        swing = light.rate * gain * max(self.loop.plan.reference_share, 0.15)
        swing, dark = max(swing, 1e-3), sensor.dark_noise(Exposure(gain, 1))
        fewest = math.ceil(max(_PROBING_COUNTS / swing, (_PROBING_DEVIATIONS * dark / swing) ** 2))
        fewest = min(fewest, sensor.most_steps // 4)
        shortest, longest = (steps_in(sensor, seconds) for seconds in _PROBING_SECONDS)
        if not sensor.integrates:
            return probing_steps(sensor, light.flicker, fewest)
        fewest = max(fewest, shortest, steps_in(sensor, self.loop.timing.busy + _SLACK_SECONDS))
        steps = np.arange(fewest, min(fewest + longest - shortest, sensor.most_steps) + 1)
        return int(steps[light.flicker.noise(steps).argmin()])

    def _expose(self, exposure: Exposure, period: float = 0.0) -> None:
        self.loop.expose(exposure)
        self._cycle = self.loop.cycle_seconds
        self.probe = PanelProbe(self.loop, self._cycle, period)

    @property
    def _allowed_misfit(self) -> float:
        """More where rounding, flicker or the unknown phase of the refresh blurs the samples."""
        steps = np.array([self._exposure.steps])
        flicker, jitter = (
            self._light.flicker.noise(steps)[0],
            0.15 * self.loop.update.spread / self._cycle,
        )
        counts = max(1, 2 * self.loop.sensor.dark_noise(self._exposure))
        return math.hypot(MOST_MISFIT, 2 * flicker, jitter, counts / self.panel.contrast.swing)

    @property
    def is_outpaced(self) -> bool:
        """Whether frames now take so much longer to send that samples are lost meanwhile."""
        return self.loop.timing.busy > max(1.2 * self._busy, self._cycle - _SLACK_SECONDS)

    def set_pace(self, remaining: int) -> None:
        """Choose the frame period and the integration for so many more patterns."""
        loop, panel, request = self.loop, self.panel, self.request
        self._busy: float = loop.timing.busy
        loop.advance = None
        sensor, (gain, probed), plan = loop.sensor, self._exposure, loop.plan
        window, cycle = sensor.cycle_seconds(probed)
        flicker = self._light.flicker._replace(step_seconds=(window / probed,))
        ripple = flicker.noise(np.array([probed]))[0] * panel.contrast.opened
        shot = max(min(panel.contrast.noise, 1.0) ** 2 - ripple**2 - 1 / 12, 0.05) / probed / 2
        shot += sensor.dark_noise(Exposure(gain, 1)) ** 2
        response, update = panel.response, loop.update
        per_step = self._pictured_share / probed
        rig = Conditions(
            response,
            # The error of one cell, unlike that of half of them, is not averaged over the rows.
            panel.misfit <= self._allowed_misfit and plan.has_complements,
            update.bottom - update.top,
            update.spread,
            flicker,
            (panel.contrast.closed + plan.open_share * panel.contrast.swing) * per_step,
            panel.contrast.swing * per_step / plan.noise_gain,
            shot,
            window / probed,
            cycle - window,
            blind_seconds(sensor, flicker, loop.timing.busy),
            loop.timing.period,
        )
        # The probes take the rest.
        seconds = max(0.95 * (request.deadline - loop.clock.now()), 0)
        pairs, planned = request.manifest.settings.pairs, len(plan.rows)
        work = Workload(plan.size.cells, planned, planned - remaining, 1 + pairs, seconds)
        steps = self._possible_steps(rig)
        waited = self._fixed_steps or waiting_steps(sensor, flicker, gain, self._light.rate)
        periods = self._possible_periods(steps[0] * rig.step + rig.gap)
        self.pace = choose_pace(work, rig, periods, steps, self._lockable(steps, rig), waited)
        if not sensor.integrates:
            period, noise = self.pace.period, math.sqrt(shot) / (panel.contrast.swing * per_step)
            loop.fewest_steps = watching_steps(sensor, flicker, noise, period)
            frames = min(planned * work.frames_each, seconds / period)
            summed = self._fixed_steps or pattern_steps(sensor, flicker, period, frames)
            self.pace = StreamPace(period, summed)
        self._expose(Exposure(gain, self.pace.steps), self.pace.period)
        if self.pace.is_locked:
            # Half of the change then lies on either side of the pause between two samples.
            halves = [response.step_seconds(each, 0.5) for each in (response.rise, response.fall)]
            loop.advance = response.delay + (sum(halves) + rig.sweep + rig.gap) / 2
        expected = min(planned, work.taken + seconds / self.pace.period + 1) / plan.size.cells
        self.ratio = expected if plan.has_complements else 1.0
        """How far the patterns are from telling the light: their share of a complete set."""
        self.ripple = float(flicker.noise(np.array([max(self.pace.steps, loop.fewest_steps)]))[0])
        self.lag_seconds = response.seconds_to(0.4)
        self.recovery_seconds = response.seconds_to(0.01) + rig.sweep + self._cycle / 2

    @property
    def _pictured_share(self) -> float:
        """The light of the picture's channels, over that of the first, which the probes follow."""
        view = sensor_views(self.request.manifest.hardware.sensor)[0]
        counts = np.maximum(np.abs(self.panel.brightest.counts), 1)
        return float(counts[view.channels].mean() / counts[0])

    def _possible_steps(self, rig: Conditions) -> Integers:
        sensor = self.loop.sensor
        if fixed := self._fixed_steps:
            return np.array([fixed])
        # A cycle that ends twice while a frame is being sent loses a sample.
        fewest = math.ceil((self.loop.timing.busy + _SLACK_SECONDS - rig.gap) / rig.step)
        fewest = max(fewest, steps_in(sensor, _SHORTEST_SECONDS))
        steps = np.unique(np.geomspace(fewest, sensor.most_steps, 70).round().astype(np.int64))
        room = most_counts(sensor, self._exposure.gain) / max(
            self._light.rate * self._exposure.gain, 1
        )
        return steps[steps <= max(room, steps[0])]

    def _lockable(self, steps: Integers, rig: Conditions) -> Integers:
        """The integrations to whose cycle frames can lock. Several sensors have no one cycle."""
        hardware = self.request.manifest.hardware
        is_free = hardware.panel.frame_ms == "auto" and len(hardware.sensor.ports) < 2
        is_long = steps * rig.step + rig.gap > 2 * max(rig.refresh, self._busy)
        return steps[is_long & is_free & self.loop.sensor.integrates]

    def _possible_periods(self, cycle: float) -> Doubles:
        milliseconds = self.request.manifest.hardware.panel.frame_ms
        if milliseconds != "auto":
            return np.array([self.loop.possible(milliseconds / 1000)])
        timing = self.loop.timing
        shortest = max(timing.busy + _SLACK_SECONDS * (not timing.period), cycle)
        periods = shortest * _PERIOD_STEP ** np.arange(
            max(math.log(_LONGEST_PERIOD / shortest, _PERIOD_STEP), 0) + 1
        )
        return np.unique([self.loop.possible(period) for period in periods])

    def _warn_of_model(self, cause: str) -> None:
        self._progress.warn(f"the capture has slowed down: {cause}.")


def _calibrated(calibration: RigCalibration | None) -> Response | None:
    """A curve that takes the times which `calibrate` found."""
    if not (calibration and (glass := calibration.glass)):
        return None
    unit = 1000 * Curve(1, 1).seconds_to(0.1)
    fall, rise = (max(each, 0.1) / unit for each in (glass.fall_ms, glass.rise_ms))
    return Response(glass.dead_ms / 1000, Curve(fall, fall), Curve(rise, rise))
