"""One colour channel of a stream: its light, its noise and its values, refined pass by pass."""

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.edge_loss import EDGE_LOSS, EdgeLoss
from firmware_py.preprocess.nuisance import Nuisance, Prediction, Samples
from firmware_py.preprocess.readings import ROUNDING_VARIANCE
from firmware_py.preprocess.result import Residuals
from firmware_py.preprocess.robust_statistics import outlier_weights, spread
from firmware_py.preprocess.streamed.flicker import fit_flicker
from firmware_py.preprocess.streamed.probes import ProbeFit
from firmware_py.preprocess.streamed.sample_model import SampleModel
from firmware_py.preprocess.streamed.tuning import TUNING
from firmware_py.preprocess.streamed.value_prior import OF_PATTERNS, local_power, prior_deviations
from firmware_py.preprocess.terms import Term
from kernels.arrays import Floats

# Steps of the fit of the light: against an even scene, and then against each picture.
_FIRST_STEPS, _LATER_STEPS = 3, 1
# With fewer samples of patterns, or if a fit leaves less of their noise, it cannot be judged.
_FEWEST_SAMPLES, _LEAST_LEFT = 30, 0.35


class StreamChannel:
    """Light is in counts of the first pattern's exposure, as the lamp was at the first probe."""

    def __init__(
        self, model: SampleModel, channel: int, probes: list[ProbeFit], most_ripple: Doubles
    ) -> None:
        stream, self._most_ripple = model.stream, most_ripple
        swings = np.array([each.opened[channel] - each.closed[channel] for each in probes]).clip(
            1e-3
        )
        self._total, self._levels = float(swings[0]), stream.levels[channel]
        samples = Samples(self._levels / self._total, stream.began, stream.segments)
        self.nuisance = Nuisance(samples, model.takes.count)
        self.nuisance.lamp = np.interp(
            stream.began, [each.time for each in probes], swings / swings[0]
        )
        self._weights, self._scale = np.ones(len(self._levels)), 1.0
        self._steps = _FIRST_STEPS

    def refine(
        self, model: SampleModel, picture: Floats | None, rows: Integers, edge_loss: EdgeLoss
    ) -> None:
        """Make one pass from a flat picture, or from none. Sets `values` and their `variances`."""
        plan, total, nuisance = model.stream.plan, self._total, self.nuisance
        even = np.full(plan.unknowns, total / plan.pattern(plan.reference_row).sum(), np.float32)
        has_picture, picture = picture is not None, even if picture is None else picture
        expected, level = model.expected(picture, total), model.expected(even, total)
        unknown = TUNING.unknown_share if has_picture else 1.0
        # The fuller the set, the more of an error in the light the picture has taken for its own.
        free = unknown + has_picture * TUNING.absorbed * (len(rows) / plan.size.cells) ** 4
        free = free if plan.has_complements else 1e6  # Single cells do not average out.
        terms, moving = model.terms(edge_loss), list[Term]()
        for _ in range(self._steps):
            signal = total * nuisance.openness - level
            power, per_frame = local_power(model, signal)
            torn = TUNING.torn_share if has_picture else 1.0
            modelled = model.variance(picture, total, 2 * unknown * power, torn)
            variance = self._variance(model, modelled) / self._weights / total**2
            values = free * model.takes.likely_variances(signal / total)
            variance += free * power / total**2 * model.crosstalk * plan.value_scale**2 * per_frame
            if EDGE_LOSS in nuisance.multiples and not moving:
                moving = [model.moving_edges(edge_loss)]
            nuisance.step(
                Prediction(expected / total, model.takes, values, terms + moving), variance
            )
            loose = 1 / (variance + values * model.takes.slopes**2 * per_frame)
            self._fit_flicker(model, expected / total, loose)
        self._steps = _LATER_STEPS
        del terms, moving  # Before the rest takes as much memory.
        residuals = total * nuisance.openness - expected
        if has_picture:
            residuals -= model.refresh_error(picture, residuals, loose / total**2)
        assumed = self._variance(model, modelled)
        variance = assumed / self._weights

        powers = np.maximum(power, TUNING.own_share * signal**2) + ROUNDING_VARIANCE
        priors, seen = prior_deviations(model, powers, variance)
        change = model.deconvolution.solve(residuals, 1 / variance, priors, seen)
        self.values = model.deconvolution.values_of(picture + change)[rows]
        self.values[rows == plan.reference_row] = total
        self._signal, self._deviations = signal, np.sqrt(assumed)
        self._errors = residuals - model.deconvolution.samples_of(change)
        self._judge_noise(model, rows, variance, priors, seen)

    def residuals(self, model: SampleModel) -> Residuals:
        stream = model.stream
        signs = np.where(stream.is_complement[model.leading], -1, 1)
        series = signs * self._signal, signs * self._errors, self._deviations
        about = stream.began, stream.journal.samples["run"], stream.rows[model.leading]
        return Residuals(*about, self.nuisance.lamp, *(each / self._total for each in series))

    def _fit_flicker(self, model: SampleModel, openness: Doubles, weights: Doubles) -> None:
        stream, nuisance = model.stream, self.nuisance
        residuals = (nuisance.openness - openness) * nuisance.lamp + nuisance.ripple
        levels, weights = nuisance.lamp * openness, weights / nuisance.lamp**2
        nuisance.ripple = fit_flicker(
            stream.began, stream.windows, residuals, levels, weights, self._most_ripple
        )

    def _judge_noise(
        self, model: SampleModel, rows: Integers, variance: Doubles, priors: Doubles, seen: Doubles
    ) -> None:
        """Make the same fit to pure noise, to learn the values' noise and what a fit leaves."""
        deconvolution, errors = model.deconvolution, self._errors / self._deviations
        draws = np.random.RandomState(0).standard_normal(len(errors)) * np.sqrt(variance)
        change = deconvolution.solve(draws, 1 / variance, priors, seen)
        is_pattern, factor = model.pattern_share > OF_PATTERNS, 1.0
        if is_pattern.sum() > _FEWEST_SAMPLES:
            left = (draws - deconvolution.samples_of(change)) / np.sqrt(variance)
            if (usual := spread(left[is_pattern], 0.8)) > _LEAST_LEFT:
                factor = spread(errors[is_pattern], 0.8) / usual
        self._scale, factor = float(np.clip(self._scale * factor**2, 0.1, 100)), max(factor, 0.7)
        self._weights = outlier_weights(errors / factor)
        # Its own frames tell each value's variance up to a factor, which unmixing adds.
        variances = 1 / (seen + priors**-2.0 * 1e-3)[rows]
        variances[rows == model.stream.plan.reference_row] = np.median(variances)
        later = slice(len(rows) // 4, None)
        drawn = deconvolution.values_of(change)[rows]
        self.variances = variances * factor**2 * np.mean((drawn**2 / variances)[later]) + 1e-12

    def _variance(self, model: SampleModel, modelled: Doubles) -> Doubles:
        """Each sample's: from rounding, from what else moves settled samples, and the model's."""
        stream, lamp, ripple = model.stream, self.nuisance.lamp, self._total * self.nuisance.ripple
        newest, scales = stream.history[-1], stream.scales
        settled = (model.shares[-1] > 0.998) & ~(stream.is_reference & stream.is_complement)[newest]
        both = settled[1:] & settled[:-1] & (np.diff(newest) == 0)
        # Shorter samples let more flicker through, so only those of the patterns' length count.
        both &= np.isclose(scales[1:], 1) & np.isclose(scales[:-1], 1)
        changes = np.diff(self._levels - ripple)[both]
        excess = spread(changes, 0.8) ** 2 / 2 - ROUNDING_VARIANCE if len(changes) > 2 else 0.0
        # Patterns pass half the light. With nothing measured, as much as rounding is assumed.
        shot = max(excess / 2, ROUNDING_VARIANCE) * scales
        # Sums of conversions differ in length, and the odd ones let more flicker through.
        is_odd = abs(stream.windows / np.median(stream.windows) - 1) > 0.1
        shot += (TUNING.ripple_left * ripple * (is_odd & ~stream.is_reference[newest])) ** 2
        return ROUNDING_VARIANCE * (scales / lamp) ** 2 + self._scale * (shot / lamp + modelled)
