"""One colour channel of a stream: its light, its noise and its values, refined pass by pass."""

from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.robust_statistics import spread
from firmware_py.preprocess.streamed.light import fit_drift, fit_flicker, fit_offset
from firmware_py.preprocess.streamed.probes import ProbeFit
from firmware_py.preprocess.streamed.sample_model import SampleModel
from firmware_py.preprocess.streamed.sizes import OF_PATTERNS, expected_sizes, local_power
from kernels.arrays import Floats

_ROUNDING_VARIANCE = 1 / 12

# The rest were chosen by sweeps on simulated photographs, over glasses and kinds of panel.
# The share of the patterns' power, and of the refresh's error, that a rough picture leaves open.
_UNKNOWN_SHARE, _TORN_SHARE = 0.1, 0.08
# What a complete set adds to the first of those, when its patterns are asked about the light.
_ABSORBED = 10.0
# One strong pattern among weak ones is expected to have at least this share of its sample's power.
_OWN_SHARE = 0.2
# Samples that miss by more standard deviations count for less, as under a brief shadow.
_OUTLYING = 3.0
# How large an error in the leak, and a transient, may be as shares of the light. Larger ones take
# picture with them, and smaller ones leave the model's error in it.
_LEAK_DOUBT, _TRANSIENT_SIZE = 0.1, 0.03
# The usual size of a loss at each edge, and the standard errors by which it must show. Fewer would
# take a detail in the picture's corner for one.
_EDGE_LOSS, _SURE_OF_LOSS = 0.05, 5.0
# The share of the fitted flicker by which it may be wrong.
_RIPPLE_LEFT = 0.3


class Residuals(NamedTuple):
    """For each sample, in counts."""

    signal: Doubles
    """What its patterns add to the light of an even scene."""
    misses: Doubles
    """What the fit leaves."""
    deviations: Doubles
    """The standard deviation that noise and the model's doubt would give that."""


class ChannelEstimate:
    """Light is in counts of the first pattern's exposure, as the lamp was at the first probe."""

    def __init__(
        self,
        model: SampleModel,
        channel: int,
        first: ProbeFit,
        probes: list[ProbeFit],
        most_ripple: Doubles,
    ) -> None:
        stream, self._most_ripple = model.stream, most_ripple
        # The first probe may have a shorter exposure, whose rounding a raster would show as a haze.
        leaks = [each.closed[channel] / max(each.opened[channel], 1e-3) for each in probes]
        self._levels = stream.levels[channel]
        self._closed = float(first.opened[channel] * np.median(leaks))
        self._total = max(float(first.opened[channel]) - self._closed, 1e-3)
        opens = [probe.opened[channel] / (self._closed + self._total) for probe in probes]
        self._light = np.interp(stream.began, [probe.time for probe in probes], opens).clip(1e-3)
        self._ripple, self._offset = np.zeros((2, len(self._levels)))
        self._trust = np.ones(len(self._levels))
        self._scale, self._passes = 1.0, 0

    def refine(self, model: SampleModel, picture: Floats | None, rows: Integers) -> None:
        """Make one pass from a flat picture, or from none.

        Sets `values`, `noise`, and in `passed` the share of each row's light that its edges leave.
        """
        plan, total, deconvolution = model.stream.plan, self._total, model.deconvolution
        even = np.full(plan.size.cells, total / plan.pattern(plan.reference_row).sum(), np.float32)
        has_picture, picture = picture is not None, even if picture is None else picture
        expected, level = model.expected(picture, total), self._closed + model.expected(even, total)
        # The fuller the set, the more of an error in the light the picture has taken for its own.
        absorbed = has_picture * _ABSORBED * (len(rows) / plan.size.cells) ** 4
        row_edges, edges = model.edges(picture)
        # At first flicker and drift are still in the signal and the noise, so go round twice.
        for _ in range(1 if self._passes else 2):
            signal = (self._levels - self._ripple - self._offset) / self._light - level
            power, per_frame = local_power(model, signal)
            unknown = power * (_UNKNOWN_SHARE if has_picture else 1.0)
            modelled = model.variance(
                picture, total, 2 * unknown, _TORN_SHARE if has_picture else 1.0
            )
            rounding, shot = self._noise_variances(model)
            loose = (rounding + self._scale * (shot + modelled)) / self._trust
            loose += (unknown + absorbed * power) * model.pattern_share**2 * per_frame
            misses = self._follow_light(model, expected, edges, 1 / loose)
        if has_picture:
            misses -= model.refresh_error(picture, misses, 1 / loose)
        rounding, shot = self._noise_variances(model)  # Again, now that the flicker is known.
        assumed = rounding + self._scale * (shot + modelled)
        variance = assumed / self._trust

        sizes, seen = expected_sizes(
            model, np.maximum(power, _OWN_SHARE * signal**2) + rounding, variance
        )
        change = deconvolution.solve(misses, 1 / variance, sizes, seen)
        self.values = np.where(
            rows == plan.reference_row, total, deconvolution.values_of(picture + change)[rows]
        )
        self.passed = (1 - self._edge_loss * row_edges[rows]).clip(0.2)
        self.residuals = Residuals(
            signal, misses - deconvolution.samples_of(change), np.sqrt(assumed)
        )
        self._judge_noise(model, rows, variance, sizes, seen)
        self._passes += 1

    def _judge_noise(
        self, model: SampleModel, rows: Integers, variance: Doubles, sizes: Doubles, seen: Doubles
    ) -> None:
        """Make the same fit to pure noise, to learn the values' noise and what a fit leaves."""
        deconvolution, misses = (
            model.deconvolution,
            self.residuals.misses / self.residuals.deviations,
        )
        draws = np.random.RandomState(0).standard_normal(len(misses)) * np.sqrt(variance)
        change = deconvolution.solve(draws, 1 / variance, sizes, seen)
        errors = deconvolution.values_of(change)[rows[len(rows) // 4 :]]
        is_pattern, factor = model.pattern_share > OF_PATTERNS, 1.0
        if is_pattern.sum() > 30:
            usual = spread(
                ((draws - deconvolution.samples_of(change)) / np.sqrt(variance))[is_pattern], 0.8
            )
            # With one sample for each pattern, the fit leaves too little to judge by.
            if usual > 0.35:
                factor = spread(misses[is_pattern], 0.8) / usual
        self._scale, factor = float(np.clip(self._scale * factor**2, 0.1, 100)), max(factor, 0.7)
        self.noise = factor * float(np.sqrt(np.mean(errors**2)))
        self._trust = 1 / np.maximum((misses / factor / _OUTLYING) ** 2, 1)

    def _follow_light(
        self, model: SampleModel, expected: Doubles, edges: Doubles, weights: Doubles
    ) -> Doubles:
        """Fit the drift and the flicker. Gives what is left of each sample, in steady light."""
        stream, total, is_multiplexed = model.stream, self._total, model.stream.plan.is_multiplexed
        whole, weights = np.maximum(self._closed + expected, 1e-3 * total), weights / self._light**2
        # What may be added to the light, each about as large as it can be.
        leak = _LEAK_DOUBT * (total - expected) * is_multiplexed
        lost = -_EDGE_LOSS * total / 2 * edges
        columns = np.r_[[leak], _TRANSIENT_SIZE * total * model.transients(), [lost]]
        columns *= self._light
        # A raster's cells do not average out, so only its probes tell the light.
        tells_light = is_multiplexed | (model.pattern_share < 0.01)
        light, multiples = fit_drift(
            stream.began,
            stream.segments,
            (self._levels - self._ripple) / whole,
            weights * whole**2 * tells_light,
            columns / whole,
            _SURE_OF_LOSS,
        )
        self._edge_loss = _EDGE_LOSS * float(multiples[-1])
        self._light = light.clip(1e-3)
        self._offset = multiples @ columns
        misses = self._levels - self._offset - self._light * whole
        if is_multiplexed:
            # What the response gets wrong changes as the glass warms. Cells at rest have none.
            slow = fit_offset(
                stream.began,
                stream.segments,
                (misses - self._ripple) / total,
                weights * total**2 * (model.pattern_share > OF_PATTERNS),
                model.moving,
            )
            self._offset += slow * total
            misses -= slow * total
        self._ripple = fit_flicker(
            stream.began, stream.windows, misses, self._light * whole, weights, self._most_ripple
        )
        return (misses - self._ripple) / self._light

    def _noise_variances(self, model: SampleModel) -> tuple[Doubles, Doubles]:
        """Each sample's variance from rounding, and from what else moves settled samples apart."""
        stream = model.stream
        newest, scales = stream.history[-1], stream.scales
        settled = (model.shares[-1] > 0.998) & ~(stream.is_reference & stream.is_complement)[newest]
        both = settled[1:] & settled[:-1] & (np.diff(newest) == 0)
        # Shorter samples let more flicker through, so only those of the patterns' length count.
        both &= np.isclose(scales[1:], 1) & np.isclose(scales[:-1], 1)
        changes = np.diff(self._levels - self._ripple)[both]
        excess = spread(changes, 0.8) ** 2 / 2 - _ROUNDING_VARIANCE if len(changes) > 2 else 0.0
        # Patterns pass half the light. With nothing measured, as much as rounding is assumed.
        shot = max(excess / 2, _ROUNDING_VARIANCE) * scales
        # Sums of conversions differ in length, and the odd ones let more flicker through.
        is_odd = abs(stream.windows / np.median(stream.windows) - 1) > 0.1
        shot += (_RIPPLE_LEFT * self._ripple * (is_odd & ~stream.is_reference[newest])) ** 2
        return _ROUNDING_VARIANCE * (scales / self._light) ** 2, shot / self._light
