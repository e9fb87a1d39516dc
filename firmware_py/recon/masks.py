"""Restating the readings of a user's masks as those of orthogonal rows, which solvers expect."""

from dataclasses import replace

import numpy as np

from firmware_py.base.arrays import Doubles
from firmware_py.forward.dense import OrthogonalRows
from firmware_py.forward.operator import LinearOperator
from firmware_py.model.measurements import Measurements
from firmware_py.patterns.masks import MaskPlan

# Components above this share of the usual strength always stay. A lower one would let a solver
# that knows no noise magnify it more, and a higher one drops detail that a prior could use.
_FAINT = 0.3


def orthogonalised(measurements: Measurements) -> tuple[Measurements, LinearOperator]:
    """The values of the masks' components, strongest first, and the operator that gives them.

    No row is longer than 1, and no value has more noise than a reading.
    """
    plan, noise = measurements.plan, measurements.noise
    assert isinstance(plan, MaskPlan)
    values, gain = plan.decompose(measurements.values), plan.usual_strength
    lengths = np.minimum(plan.strengths / gain, 1.0)
    if noise == 0:
        lengths.fill(1)
    else:
        lengths = lengths[: plan.strong if noise is None else _worth_using(values, lengths, noise)]
    count = len(lengths)
    values = values[:, :count] * (gain * lengths / plan.strengths[:count])
    operator = OrthogonalRows(plan.size, plan.components[:count], lengths.astype(np.float32), gain)
    return replace(measurements, values=values), operator


def _worth_using(values: Doubles, lengths: Doubles, noise: float) -> int:
    """How many components come before those faint ones that hold more noise than signal."""
    sure = int(np.count_nonzero(lengths > _FAINT))
    gains = np.mean(values[:, sure:] ** 2, axis=0) - 2 * noise**2
    return sure + int(np.argmax(np.cumsum(np.r_[0, gains])))
