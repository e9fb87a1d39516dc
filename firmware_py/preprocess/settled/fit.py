"""From settled readings to measurements, with an account of those that are left out."""

from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles, Integers, Mask, first_takes
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.plan import Plan
from firmware_py.preprocess.detector import CURVES
from firmware_py.preprocess.edge_loss import EDGE_TERMS, EdgeLoss
from firmware_py.preprocess.readings import NoReadingsError, Readings
from firmware_py.preprocess.result import LeftOut, Preprocessed, Residuals
from firmware_py.preprocess.robust_statistics import OUTLYING, local_spread, spread
from firmware_py.preprocess.scene_change import scene_change_warnings
from firmware_py.preprocess.settled.bands import denoise_bands
from firmware_py.preprocess.settled.channel import Layout, Lines, SettledChannel
from firmware_py.preprocess.settled.outliers import agreeing_takes, least_total, outlying_values
from firmware_py.preprocess.terms import LOG_ODDS
from kernels.arrays import Floats

# As a share of the total. A smaller correction is that of rounding or of the crystal, and no fault.
_NOTABLE = 0.01
# With under this share of the most light the sensor was covered, and a line is magnified noise.
_LEAST_LIGHT = 0.01
# With under so many counts of light for each pattern, rounding the open and closed levels leaves a
# speck in the cell that every pattern opens. With fewer patterns, a solver cannot tell it.
_DIM_COUNTS, _FEWEST_PATTERNS = 2, 64


class SettledFit:
    """Raises NoReadingsError if no reading can be trusted."""

    measurements: Measurements

    def __init__(self, readings: Readings) -> None:
        levels, self._readings = readings.unclipped_levels, readings
        whole = levels + readings.complements if readings.is_paired else levels
        self._is_whole = np.isfinite(whole.sum(axis=0))
        if not self._is_whole.any():
            count = len(readings.plan.rows)
            raise NoReadingsError(f"all {count} readings are lost or clipped: there is no picture.")
        # References in a segment without patterns are those that a jump in the light cut off.
        is_pattern = self._is_whole & (readings.plan.rows != readings.plan.reference_row)
        has_patterns = np.isin(readings.segments, readings.segments[is_pattern])
        is_used = self._is_whole & (has_patterns | ~is_pattern.any())
        self._layout = Layout(readings.only(is_used))
        self._curve = next(iter(CURVES))

    @property
    def needs_picture(self) -> bool:
        """Only a loss at the edges depends on where the light is."""
        return self._has_term(*EDGE_TERMS)

    def refine(self, picture: Floats | None) -> None:
        """Fit the readings against a picture, or against an even scene."""
        edge_loss = EdgeLoss(self._layout.patterns, picture, is_settled=True)
        self._channels, self._lines = self._fit(self._curve, edge_loss)
        # Edge terms can stand in for a curve of another shape than the first.
        if picture is None and self._readings.is_paired and self._has_term("curve", *EDGE_TERMS):
            fits = {self._curve: (self._channels, self._lines)}
            fits |= {name: self._fit(name, edge_loss) for name in CURVES if name not in fits}
            self._curve = _likeliest({name: channels for name, (channels, _) in fits.items()})
            self._channels, self._lines = fits[self._curve]
        self.measurements = self._merged(self._lines)

    def result(self) -> Preprocessed:
        left_out, residuals = self._count_left_out(), self._residuals()
        plan, runs = self._layout.readings.plan, self._layout.readings.runs
        firsts = first_takes(plan.rows)
        firsts = firsts[self._layout.is_pattern[firsts]]
        warnings = self._warnings() + scene_change_warnings(residuals, plan, runs[firsts])
        warnings += left_out.warnings(len(self.measurements.plan.rows))
        return Preprocessed(self.measurements, left_out, warnings, residuals)

    def _fit(self, curve: str, edge_loss: EdgeLoss) -> tuple[list[SettledChannel], list[Lines]]:
        shape = CURVES[curve] if self._readings.is_paired else None
        channels = [
            SettledChannel(self._layout, k, shape) for k in range(len(self._readings.levels))
        ]
        return channels, [channel.fit(edge_loss) for channel in channels]

    def _merged(self, lines: list[Lines]) -> Measurements:
        """Each row once, without outliers, and with the total light in front."""
        readings, plan = self._layout.readings, self._layout.readings.plan
        values, totals = np.array([each.values for each in lines]), [each.total for each in lines]
        noises = [each.noise for each in lines if each.noise is not None]
        noise = float(np.sqrt(np.mean(np.square(noises)))) if noises else None
        deviations = np.sqrt(np.mean([each.variances for each in lines], axis=0))
        kept, scale = self._layout.is_pattern.copy(), float(np.nanmax(abs(np.c_[totals, values])))
        kept &= self._are_lit()
        if kept.any():
            # A line whose error may well be larger than the values about it does only harm.
            usual = local_spread(values[:, kept].mean(axis=0))
            limits = np.maximum(usual, 2 * np.median(deviations[kept]) + _NOTABLE**2 * scale)
            kept[kept] = deviations[kept] <= limits
        tolerances = deviations + (0 if noise else _NOTABLE * scale)
        kept[kept] = agreeing_takes(plan.rows[kept], values[:, kept].mean(axis=0), tolerances[kept])
        rows, values, precisions, takes = _mean_of_takes(
            plan.rows[kept], values[:, kept], deviations[kept] ** -2
        )
        plan = replace(plan, rows=rows)
        if len(rows) and np.isnan(totals).any():
            totals = [least_total(plan, channel) for channel in values]
        sane = ~outlying_values(
            plan, values.sum(axis=0), sum(totals), (takes > 1) | readings.is_paired
        )
        leading = len(plan.leading_rows)
        plan = replace(plan, rows=np.r_[plan.leading_rows, rows[sane]].astype(np.int64))
        values = np.c_[np.outer(totals, np.ones(leading)), values[:, sane]]
        if not (len(plan.rows) and np.isfinite(values).all()):
            raise NoReadingsError("no reading can be trusted: there is no picture.")

        weights = None
        if noise and sane.any():
            weights = np.r_[
                np.ones(leading), precisions[sane] / np.median(precisions[sane] / takes[sane])
            ]
        least = plan.value_scale * float(np.sqrt(readings.least_variance))
        noise = _capped_noise(noise, least, plan, values)
        measurements = Measurements(
            plan, values, noise, self._has_offset(plan, totals), weights=weights
        )
        if readings.is_spectral:
            own = [
                _capped_noise(each.noise, least, plan, values[[k]]) or 0
                for k, each in enumerate(lines)
            ]
            return denoise_bands(measurements, np.maximum(own, least))
        return measurements

    def _are_lit(self) -> Mask:
        """The lines with light, and with light at the anchors on either side."""
        layout = self._layout
        lamps = np.max([each.nuisance.lamp for each in self._channels], axis=0)
        is_dark = lamps[~layout.is_complement] < _LEAST_LIGHT * lamps.max()
        if len(anchors := np.flatnonzero(layout.is_anchor)):
            is_dark |= np.interp(np.arange(len(is_dark)), anchors, is_dark[anchors]) > 0
        return np.logical_not(is_dark)

    def _has_offset(self, plan: Plan, totals: list[float]) -> bool:
        """Whether an error that all values share may be left, which the solver should allow for."""
        readings, count = self._readings, len(plan.rows)
        is_dim = readings.least_variance > 0 and np.median(totals) < _DIM_COUNTS * count
        is_inexact = (is_dim or self._has_term("offset", *EDGE_TERMS)) and not readings.is_paired
        return (
            bool(readings.has_offset or is_inexact)
            and plan.has_complements
            and count > _FEWEST_PATTERNS
        )

    def _has_term(self, *names: str) -> bool:
        return any(name in each.nuisance.multiples for each in self._channels for name in names)

    def _warnings(self) -> list[str]:
        layout, readings, warnings = self._layout, self._readings, []
        if abs(offset := np.mean([each.offset for each in self._channels])) > _NOTABLE:
            warnings.append(
                f"the readings share an offset of {offset:.1%} of the total light, which was taken "
                "off. Light that leaks past closed cells, or a clipped row 0, does that."
            )
        if not layout.is_anchor.any() and self._has_term(*EDGE_TERMS):
            warnings.append(
                "fine patterns pass less light than coarse ones, which was corrected. A loss at "
                "the cells' edges does that, and so does a fading lamp. Pairs would tell which."
            )
        elif not layout.is_anchor.any() and any(each.nuisance.drifts for each in self._channels):
            warnings.append(
                "the light drifted, which was corrected. Pairs would tell it more exactly."
            )
        if self._has_term("curve"):
            middle = np.mean([each.level_at_half for each in self._channels])
            if middle > 0.5 + _NOTABLE:
                warnings.append(
                    f"the detector's curve is not straight: half of the light reads {middle:.0%} "
                    f"of the whole. It is taken for {self._curve}, which evens the pairs' sums."
                )
        if readings.plan.leading_rows and not (readings.is_paired or layout.is_open.any()):
            warnings.append(
                "there is no reading of row 0 and there are no complements, so the total light is "
                "estimated. The picture's black level may be off. If it is a negative, pass "
                "--signal inverted."
            )
        return warnings

    def _residuals(self) -> Residuals:
        readings, (values, variances, total, _) = self._layout.readings, self._lines[0]
        total = abs(total) if abs(total) > 0 else 1.0
        groups = np.unique(readings.plan.rows, return_inverse=True)[1]
        means = np.bincount(groups, values / variances) / np.bincount(groups, 1 / variances)
        lamp = self._channels[0].nuisance.lamp[~self._layout.is_complement]
        series = (each / total for each in (values, values - means[groups], np.sqrt(variances)))
        return Residuals(readings.times, readings.runs, readings.plan.rows, lamp, *series)

    def _count_left_out(self) -> LeftOut:
        readings, rows = self._readings, self._readings.plan.rows
        unused: Mask = ~np.isin(rows, self.measurements.plan.rows)
        unused &= rows != readings.plan.reference_row
        outlying = np.unique(rows[unused & self._is_whole])
        clipped = np.setdiff1d(rows[unused & readings.clipped], outlying)
        lost = len(np.unique(rows[unused])) - len(outlying) - len(clipped)
        return LeftOut(lost + readings.skipped, len(clipped), len(outlying))


def _likeliest(fits: dict[str, list[SettledChannel]]) -> str:
    """The fit whose pairs have the steadiest sums, by Student's t, for the terms that it needs."""
    changes = {name: np.ravel([each.sum_changes() for each in fits[name]]) for name in fits}
    scale = OUTLYING * min(spread(each, 0.8) for each in changes.values()) + 1e-12

    def cost(name: str) -> float:
        terms = sum(len(own) for each in fits[name] for own in each.nuisance.multiples.values())
        return (OUTLYING**2 + 1) / 2 * np.log1p(
            (changes[name] / scale) ** 2
        ).sum() + LOG_ODDS * terms

    return min(fits, key=cost)


def _mean_of_takes(
    rows: Integers, values: Doubles, precisions: Doubles
) -> tuple[Integers, Doubles, Doubles, Integers]:
    """Each row once, in the order taken, with its takes' weighted mean, precision and number."""
    _, groups, takes = np.unique(rows, return_inverse=True, return_counts=True)
    order, sums = groups[firsts := first_takes(rows)], np.bincount(groups, precisions)
    means = np.array([np.bincount(groups, each * precisions) / sums for each in values])
    return rows[firsts], means[:, order], sums[order].astype(np.float64), takes[order]


def _capped_noise(noise: float | None, least: float, plan: Plan, values: Doubles) -> float | None:
    """Noise is no larger than the quietest stretch of values, whatever the references say."""
    if noise is None or not plan.has_complements or len(plan.rows) < 128:
        return noise
    quietest = float(local_spread(np.sqrt(np.mean(values[:, 1:] ** 2, axis=0)), 128).min())
    # Dim readings that all round to one count seem quiet, but have the error `least` of rounding.
    return min(noise, max(quietest, least))
