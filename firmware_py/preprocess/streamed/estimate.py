"""The value of each pattern of a stream, from all its samples at once.

A sample is `light * (leak + lag(picture))`. The picture, the light and the crystal's response each
help to find the others, so they are refined in turn for a few passes.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Response
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.fineness import is_dimmed_evenly
from firmware_py.preprocess.readings import NoReadingsError
from firmware_py.preprocess.streamed.channel import ChannelEstimate, Residuals
from firmware_py.preprocess.streamed.light import most_ripple
from firmware_py.preprocess.streamed.mixing import light_by_place, row_profiles
from firmware_py.preprocess.streamed.probes import (
    EVEN_LIGHT,
    Probe,
    find_probes,
    fit_response,
)
from firmware_py.preprocess.streamed.sample_model import SampleModel
from firmware_py.preprocess.streamed.speed import follow_speed
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.recon.options import SolverOptions
from firmware_py.recon.solver import Solver
from kernels.arrays import Floats

# Each takes as long as the first, and gains less than the one before.
_PASSES = 3
# Between passes, the picture need only supply the patterns that were not shown.
_ROUGH = SolverOptions("fast", iterations=20)
# A probe with so many steps is one that measured the glass. Those along the way have fewer.
_MEASURING_STEPS = 6
# A pattern no longer counts when this share of it is left.
_FADED = 0.02


class Estimate(NamedTuple):
    """Measurements, and how well the samples bear them out."""

    measurements: Measurements
    stream: Stream
    """With only the samples that were used."""
    residuals: Residuals
    """Of the first channel's first pass, in which every sample still has its full weight."""
    leading: Integers
    """For each sample, the frame that gave most of its light."""


def estimate_values(stream: Stream, rows: Integers, start: Floats | None = None) -> Estimate:
    """The values of `rows`.

    With `start`, an earlier picture of the same capture, one pass is made.
    """
    if not (probes := find_probes(stream, 0.0)):
        raise NoReadingsError("the capture stopped before it had measured its panel.")
    longest = max(probes, key=lambda probe: probe.steps)
    response, profiles = fit_response(longest), row_profiles(stream.places())
    fading = _fading_seconds(stream, probes, response)
    probes = find_probes(stream, fading) or [longest]
    ripple, stream = most_ripple(stream), stream.only(stream.usable(fading))
    plan, picture = replace(stream.plan, rows=rows), start
    channels: list[ChannelEstimate] = []
    model, residuals = None, None
    for number in range(_PASSES if start is None else 1):
        if number:
            picture = _rough_picture(_measurements(plan, channels))
        if number < 2:  # After that the light's spread over the rows is known well enough.
            light = EVEN_LIGHT if picture is None else light_by_place(picture, profiles)
            if picture is not None:
                response = fit_response(longest, light, response)
            first = longest.fit(response, light)
            leak = float(first.closed.sum() / first.opened.sum())
            fits = [probe.fit(response, light, leak) for probe in probes]
            del model  # Before the next takes as much memory.
            speeds = follow_speed(fits, stream.began)
            model = SampleModel(stream, response, first.misfit, speeds, profiles)
        assert model
        channels = channels or [
            ChannelEstimate(model, k, first, fits, ripple) for k in range(len(stream.columns))
        ]
        for k, channel in enumerate(channels):
            plane = None if picture is None else np.atleast_3d(picture)[..., k].flatten()
            channel.refine(model, plane, rows)
        residuals = residuals or channels[0].residuals
    assert model
    assert residuals
    leading = np.take_along_axis(stream.history, model.shares.argmax(axis=0)[None], 0)[0]
    measurements = _measurements(plan, channels)
    # Only now, since the samples are of the picture as a loss at the edges blurs it.
    if is_dimmed_evenly(plan):
        measurements.values[:] /= [channel.passed for channel in channels]
    return Estimate(measurements, stream, residuals, leading)


def _measurements(plan: Plan, channels: list[ChannelEstimate]) -> Measurements:
    noise = math.sqrt(np.mean([channel.noise**2 for channel in channels]))
    return Measurements(plan, np.array([channel.values for channel in channels]), noise)


def _rough_picture(measurements: Measurements) -> Floats:
    solver = Solver(measurements, _ROUGH)
    for _ in range(solver.iterations):
        solver.iterate()
    return solver.image


def _fading_seconds(stream: Stream, probes: list[Probe], response: Response) -> Doubles:
    """For each sample, how long a pattern lingers, by the last time that the glass was measured."""
    measured = [probe for probe in probes if probe.steps >= _MEASURING_STEPS] or probes[:1]
    speeds = np.nan_to_num([probe.fit(response, EVEN_LIGHT).speed for probe in measured], nan=1)
    latest = np.searchsorted([probe.time for probe in measured[1:]], stream.began)
    return response.delay + (response.seconds_to(_FADED) - response.delay) / speeds[latest]
