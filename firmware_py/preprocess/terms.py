"""The terms that may join a fit of the light, and choosing among them by their evidence."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.arrays import Doubles, Integers

LOG_ODDS = math.log(1000)
"""How much likelier than without it the samples must be, for an optional term to be believed."""


class Term(NamedTuple):
    """Columns whose multiples are fitted. Each is scaled so that its multiple is about 1."""

    name: str
    columns: Sequence[NDArray[np.floating]] | Doubles
    is_optional: bool = True
    is_positive: bool = False
    """Whether only a positive multiple is physical."""
    rival: str = ""
    """A term that looks so much like it that only one of them is believed."""


class ChosenTerms(NamedTuple):
    multiples: dict[str, Doubles]
    """Of the terms that were chosen."""
    flat: Doubles
    """Those of all columns in turn, with zeros for the others."""
    log_evidence: float


def select_terms(terms: Sequence[Term], products: Doubles) -> ChosenTerms:
    """The likeliest set of terms, by stepwise search.

    `products` are the inner products of the whitened data, which come first, and all columns.
    """
    ends = np.cumsum([1] + [len(term.columns) for term in terms])
    places: list[Integers] = list(map(np.arange, ends[:-1], ends[1:]))

    def fitted(chosen: frozenset[int]) -> ChosenTerms:
        used = np.concatenate([np.zeros(0, np.int64), *(places[k] for k in sorted(chosen))])
        # Scaled to a unit diagonal, since exact readings make the products span 14 orders.
        scales = (products[used, used] + 1) ** -0.5
        normal = (products[np.ix_(used, used)] + np.eye(len(used))) * np.outer(scales, scales)
        normal += 1e-13 * np.eye(len(used))
        flat = np.zeros(len(products))
        flat[used] = scales * np.linalg.solve(normal, scales * products[used, 0])
        left = products[0, 0] - flat @ products[0]
        evidence = np.log(scales).sum() - (left + np.linalg.slogdet(normal)[1]) / 2
        evidence -= LOG_ODDS * sum(terms[k].is_optional for k in chosen)
        names = {terms[k].name for k in chosen}
        is_negative = any(terms[k].is_positive and flat[places[k]].sum() < 0 for k in chosen)
        if is_negative or any(terms[k].rival in names for k in chosen):
            evidence = -math.inf
        return ChosenTerms({terms[k].name: flat[places[k]] for k in chosen}, flat[1:], evidence)

    chosen = frozenset(k for k, term in enumerate(terms) if not term.is_optional)
    optional, best = sorted(set(range(len(terms))) - chosen), fitted(chosen)
    while optional:
        trials = {chosen ^ {k}: fitted(chosen ^ {k}) for k in optional}
        next_best = max(trials, key=lambda each: trials[each].log_evidence)
        if not trials[next_best].log_evidence > best.log_evidence:
            break
        chosen, best = next_best, trials[next_best]
    return best
