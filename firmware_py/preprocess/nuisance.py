"""One robust fit of all that is not the picture, for one channel of any capture or table.

    curve(level) = lamp(t) * (openness + leak + other terms) + dark + ripple + noise

`openness` is the share of the scene's light that the panel passes. The lamp is a spline, and the
other terms are columns, which join the fit only if the samples bear them out. Levels are in shares
of the open level less the closed one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.preprocess.detector import Linearisation
from firmware_py.preprocess.robust_statistics import outlier_weights, spread
from firmware_py.preprocess.spline import Spline
from firmware_py.preprocess.takes import TakeModel, Whitening
from firmware_py.preprocess.terms import LOG_ODDS, ChosenTerms, Term, select_terms

# More knots would take longer, and the spline learns to ignore those that it does not need.
_TAKES_PER_KNOT, _MOST_KNOTS = 6, 2048
# The most by which a lamp's slope usually changes in a second. More would follow a model's errors.
_ROUGHEST = 2e-4
# Updates of the spline's smoothness in each step.
_ADAPTATIONS = 3
# Nothing is divided by a dimmer lamp than this.
_DIMMEST = 1e-3
# The usual size of a level that does not follow the lamp.
_DARK = 0.2
# The change of a curve's concavity by which its slope is found.
_NUDGE = 1e-3
# Samples at a time, which spares a copy of all columns.
_BLOCK = 1024


class Samples(NamedTuple):
    """One channel's. The lamp may jump from one segment to the next."""

    levels: Doubles
    times: Doubles
    segments: Integers
    has_closed: bool = True
    """Whether closed frames are among them, which alone tell the leak and the dark level."""
    is_table: bool = False
    """A table has no seconds, and if it was computed it had no lamp."""


class Prediction(NamedTuple):
    """What the picture so far says of each sample."""

    openness: Doubles
    takes: TakeModel
    value_variances: Doubles
    """Of the error that it leaves in the value of each sample's take."""
    terms: Sequence[Term]


class Nuisance:
    """The fit, which its caller steps."""

    def __init__(self, samples: Samples, takes: int, curve: Linearisation | None = None) -> None:
        """Give a `curve` only for settled pairs, which alone tell it."""
        self._levels, times, segments, self._has_closed, is_table = samples
        self._linear, self._dark, self._curve = self._levels, 0.0, curve
        seconds = np.diff(times)[np.diff(segments) == 0].clip(0).sum()
        spacing = seconds / np.clip(takes / _TAKES_PER_KNOT, 1, _MOST_KNOTS) or np.inf
        self._drifting = Spline(times, segments, spacing)
        self._steady = Spline(times, segments, np.inf) if is_table else None
        self._roughest = 1.0 if is_table else min(_ROUGHEST * spacing**1.5, 1.0)
        self.lamp, self.weights = np.ones((2, len(times)))
        """Each sample's light, and how far it is from being an outlier, from 0 to 1."""
        self.ripple, self._added = np.zeros((2, len(times)))
        self.multiples: dict[str, Doubles] = {}
        """Those of the terms that the samples bear out, and of the others that are not optional."""
        self._drift: Doubles | None = None

    @property
    def openness(self) -> Doubles:
        """Each sample's, as measured: its level with all that is not the picture taken out."""
        return (self._linear - self._dark - self.ripple) / self.lamp - self._added

    @property
    def drifts(self) -> bool:
        """Whether the samples show that the lamp changed within a segment."""
        return self._drift is not None

    def straightened(self, levels: Doubles, nudge: float = 0.0) -> Doubles:
        """The light that these levels stand for, by the detector's curve."""
        concavity = float(np.sum(self.multiples.get("curve", 0))) + nudge
        return self._curve(levels, concavity) if self._curve and concavity else levels

    def lamp_errors(self) -> Doubles:
        """The variance of the lamp's drift at each sample, as a share of the lamp."""
        if self._drift is None:
            return np.zeros(len(self.lamp))
        return self._drifting.errors(self._drift) / self.lamp**2

    def step(self, prediction: Prediction, variances: Doubles) -> None:
        """One step of Gauss and Newton. `variances` are the samples' own, in openness."""
        openness, takes, value_variances, terms = prediction
        whiten = Whitening(takes, variances / self.weights, value_variances)
        self._apply(terms)  # Their columns may have changed with the picture.
        of_lamp = whiten((openness + self._added) / self.lamp)
        terms = [*terms, *self._detector_terms(prediction)]
        series = np.empty((1 + sum(len(term.columns) for term in terms), len(openness)))
        series[0] = whiten(self.openness - openness) + of_lamp * (self.lamp - 1)
        for place, column in enumerate(column for term in terms for column in term.columns):
            series[place + 1] = whiten(np.asarray(column, np.float64))
        now = [self.multiples.get(term.name, np.zeros(len(term.columns))) for term in terms]
        series[0] += np.concatenate([[], *now]) @ series[1:]

        self._drifting.weigh(of_lamp**2)
        selection, knots = _solve(self._drifting, of_lamp, series, terms)
        for_lamp = series[0] - selection.flat @ series[1:]
        # Noise that the variances leave out would pass for a restless lamp, or for a term.
        excess = max(spread(for_lamp - of_lamp * self._drifting.at_samples(knots), 0.8), 1)
        of_lamp /= excess
        series /= excess
        self._drifting.weigh(of_lamp**2)
        for _ in range(_ADAPTATIONS):
            self._drifting.adapt(of_lamp * for_lamp / excess, self._roughest)
        spline = self._drifting
        selection, knots = _solve(spline, of_lamp, series, terms)
        if self._steady:
            self._steady.weigh(of_lamp**2)
            steady = _solve(self._steady, of_lamp, series, terms)
            if selection.log_evidence < steady[0].log_evidence + LOG_ODDS:
                spline, (selection, knots) = self._steady, steady
        self.multiples = selection.multiples
        self._drift = knots if spline is self._drifting else None
        self.lamp = (1 + spline.at_samples(knots)).clip(_DIMMEST)
        self._apply(prediction.terms)

        errors = whiten.unexplained(self.openness - openness) / np.sqrt(variances)
        # While most samples still miss, none of them is an outlier.
        self.weights = outlier_weights(errors / max(spread(errors, 0.8), 1))

    def _detector_terms(self, prediction: Prediction) -> list[Term]:
        leak = Term("leak", [np.ones(len(self.lamp))], is_optional=False)
        terms = [leak, Term("dark", [_DARK / self.lamp], is_positive=True)] * self._has_closed
        if self._curve:
            # Without their noise, and even within a pair, or the curve would shrink both.
            means = prediction.takes.means
            levels = self._levels - self.lamp * means(self.openness - prediction.openness)
            change = self.straightened(levels) - self.straightened(levels, _NUDGE)
            terms.append(Term("curve", [means(change) / _NUDGE / self.lamp], is_positive=True))
        return terms

    def _apply(self, terms: Sequence[Term]) -> None:
        self._added.fill(np.sum(self.multiples.get("leak", 0)))
        for term in terms:
            for multiple, column in zip(
                self.multiples.get(term.name, ()), term.columns, strict=False
            ):
                self._added += multiple * column
        self._dark = _DARK * float(np.sum(self.multiples.get("dark", 0)))
        self._linear = self.straightened(self._levels)


def _solve(
    spline: Spline, of_lamp: Doubles, series: Doubles, terms: Sequence[Term]
) -> tuple[ChosenTerms, Doubles]:
    """The best terms beside this spline, and its knots. `series` has the data, then the columns."""
    knots = np.array([spline.solve(of_lamp * each) for each in series])
    penalties = np.array([spline.penalty(each) for each in knots])
    products = penalties @ penalties.T
    for start in range(0, len(of_lamp), _BLOCK):
        part = slice(start, start + _BLOCK)
        left = series[:, part] - of_lamp[part] * spline.at_samples(knots, part)
        products += left @ left.T
    selection = select_terms(terms, products)
    evidence = selection.log_evidence + spline.occam_factor
    return selection._replace(log_evidence=evidence), knots[0] - selection.flat @ knots[1:]
