"""The value of each pattern of a stream, from all its samples at once.

A sample is `lamp * (leak + lag(picture))`. The picture, the lamp and the crystal's response each
help to find the others, so the caller refines them in turn for a few passes.
"""

import math
from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.crystal import Response
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.edge_loss import EdgeLoss
from firmware_py.preprocess.readings import NoReadingsError
from firmware_py.preprocess.result import FittedGlass, LeftOut, Preprocessed
from firmware_py.preprocess.scene_change import scene_change_warnings
from firmware_py.preprocess.streamed.channel import StreamChannel
from firmware_py.preprocess.streamed.flicker import most_ripple
from firmware_py.preprocess.streamed.mixing import light_by_place, row_profiles
from firmware_py.preprocess.streamed.probes import (
    EVEN_LIGHT,
    FADED,
    Probe,
    find_probes,
    fit_response,
)
from firmware_py.preprocess.streamed.sample_model import SampleModel
from firmware_py.preprocess.streamed.speed import follow_speed
from firmware_py.preprocess.streamed.stream import Stream
from kernels.arrays import Floats

# A probe with so many steps is one that measured the glass. Those along the way have fewer.
_MEASURING_STEPS = 6


class StreamFit:
    """Raises NoReadingsError if the sensor saw no pattern."""

    needs_picture = True
    measurements: Measurements

    def __init__(self, stream: Stream) -> None:
        self._whole, stream = stream, replace(stream)  # What the copy caches is freed with it.
        plan, self._frames = stream.plan, stream.first_frames()[: stream.limit]
        is_clipped = stream.journal.samples["clipped"].any() and stream.limit != 0
        if not len(self._frames) and (is_clipped or not plan.leading_rows):
            raise NoReadingsError("all readings are lost or clipped: there is no picture.")
        rows = np.r_[plan.leading_rows, stream.rows[self._frames]].astype(np.int64)
        self._plan = replace(plan, rows=rows)
        if not (probes := find_probes(stream, 0.0)):
            raise NoReadingsError("the capture stopped before it had measured its panel.")
        self._longest = max(probes, key=lambda probe: probe.steps)
        self._response = stream.response or fit_response(self._longest)
        self._profiles = row_profiles(stream.places())
        fading = _fading_seconds(stream, probes, self._response)
        self._probes = find_probes(stream, fading) or [self._longest]
        self._most_ripple, self._stream = most_ripple(stream), stream.only(stream.usable(fading))
        self._channels: list[StreamChannel] = []
        self._passes = 0

    def refine(self, picture: Floats | None) -> None:
        """Fit the samples against a picture, or against an even scene."""
        plan = self._plan
        if self._passes < 2:  # After that the light's spread over the rows is known well enough.
            self._model_samples(picture)
        every_row = replace(plan, rows=np.arange(plan.row_count))
        self._edge_loss = edge_loss = EdgeLoss(every_row, picture, is_settled=False)
        for k, channel in enumerate(self._channels):
            plane = None if picture is None else picture.reshape(plan.unknowns, -1)[:, k].copy()
            channel.refine(self._model, plane, plan.rows, edge_loss)
        if not self._passes:
            # Later passes give small weights to samples that disagree, which would hide them.
            self._first_residuals = self._channels[0].residuals(self._model)
        self._passes += 1
        variances = np.mean([channel.variances for channel in self._channels], axis=0)
        usual = float(np.median(variances[len(variances) // 4 :]))
        values = np.array([channel.values for channel in self._channels])
        self.measurements = Measurements(plan, values, math.sqrt(usual), weights=usual / variances)

    def result(self) -> Preprocessed:
        plan, values, left_out = self._plan, self.measurements.values, self._count_left_out()
        # Only now, since the samples are of the picture as a loss at the edges blurs it.
        for own, channel in zip(values, self._channels, strict=True):
            lost = self._edge_loss.restored(np.zeros(plan.row_count), channel.nuisance.multiples)
            own += own[0] * lost[plan.rows % plan.row_count]
        first_runs = self._whole.journal.frames["run"][self._frames]
        warnings = scene_change_warnings(self._first_residuals, plan, first_runs)
        warnings += left_out.warnings(len(plan.rows))
        residuals = self._channels[0].residuals(self._model)
        return Preprocessed(self.measurements, left_out, warnings, residuals, self._glass)

    def _model_samples(self, picture: Floats | None) -> None:
        stream, light = self._stream, EVEN_LIGHT
        if picture is not None:
            light = light_by_place(picture, self._profiles)
            self._response = stream.response or fit_response(self._longest, light, self._response)
        first = self._longest.fit(self._response, light)
        leak = float(first.closed.sum() / first.opened.sum())
        fits = [probe.fit(self._response, light, leak) for probe in self._probes]
        self._glass = FittedGlass(self._response, self._longest)
        if self._passes:
            del self._model  # Before the next takes as much memory.
        speeds = follow_speed(fits, stream.began)
        self._model: SampleModel = SampleModel(
            stream, self._response, first.misfit, speeds, self._profiles
        )
        self._channels = self._channels or [
            StreamChannel(self._model, k, fits, self._most_ripple)
            for k in range(len(stream.columns))
        ]

    def _count_left_out(self) -> LeftOut:
        stream, plan = self._whole, self._whole.plan
        # A frame that no sample has reached yet is not lost.
        last = len(stream.rows) if stream.limit is None else self._frames.max(initial=0)
        is_wanted = (np.arange(len(stream.rows)) <= last) & ~stream.is_reference
        seen = stream.rows[stream.journal.covered(with_clipped=True) & is_wanted]
        is_seen = np.isin(plan.rows, seen) | (plan.rows == plan.reference_row)
        lost = int(np.sum(~is_seen[: np.flatnonzero(is_seen).max(initial=0)]))
        return LeftOut(lost * (stream.limit is None), len(np.setdiff1d(seen, self._plan.rows)), 0)


def _fading_seconds(stream: Stream, probes: list[Probe], response: Response) -> Doubles:
    """For each sample, how long a pattern lingers, by the last time that the glass was measured."""
    measured = [probe for probe in probes if probe.steps >= _MEASURING_STEPS] or probes[:1]
    speeds = np.nan_to_num([probe.fit(response, EVEN_LIGHT).speed for probe in measured], nan=1)
    latest = np.searchsorted([probe.time for probe in measured[1:]], stream.began)
    return response.delay + (response.seconds_to(FADED) - response.delay) / speeds[latest]
