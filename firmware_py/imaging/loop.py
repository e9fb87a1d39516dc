"""The loop above the fit of the light and the solver, which each need the other's result."""

from dataclasses import replace
from typing import Protocol

from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.readings import Readings
from firmware_py.preprocess.result import Preprocessed
from firmware_py.preprocess.settled.fit import SettledFit
from firmware_py.preprocess.streamed.stream import Stream
from firmware_py.recon.options import SolverOptions
from kernels.arrays import Floats

# Each takes as long as the first, and gains less than the one before.
_PASSES = 4
# Between passes, the picture need only supply the patterns that were not shown.
_ROUGH = SolverOptions("fast", iterations=20)

KNOCKED = "the scene moved after"
"""How the warning of a knock begins."""


class Fit(Protocol):
    """A fit of all that is not the picture."""

    measurements: Measurements

    @property
    def needs_picture(self) -> bool:
        """Whether a picture would improve the last fit."""

    def refine(self, picture: Floats | None) -> None:
        """Fit again, against the light at the cells, or against an even scene."""

    def result(self) -> Preprocessed:
        """The last measurements, with their residuals."""


def preprocess(readings: Readings | Stream, earlier: Floats | None = None) -> Preprocessed:
    """One value for each pattern that can be trusted. Raises NoReadingsError if none can.

    With an `earlier` picture of the same capture only one pass is made, which is rougher.
    """
    # Only now, because they load Numba.
    from firmware_py.preprocess.streamed.fit import StreamFit
    from firmware_py.recon.solver import solved

    fit: Fit = StreamFit(readings) if isinstance(readings, Stream) else SettledFit(readings)
    fit.refine(earlier)
    for _ in range(_PASSES - 1 if earlier is None else 0):
        if not fit.needs_picture:
            break
        fit.refine(solved(fit.measurements, _ROUGH).image)
    result = fit.result()
    if not isinstance(readings, Stream) or earlier is not None:
        return result
    del fit  # Before another solver takes its memory.
    # A resume takes patterns again, which is a surer test of the scene.
    is_resumed = len(set(readings.journal.frames["run"].tolist())) > 1
    return result if is_resumed else _before_knock(result)


def _before_knock(result: Preprocessed) -> Preprocessed:
    """Without the values that came after a knock, if there was one."""
    from firmware_py.imaging.knock import count_before_knock  # It loads Numba.

    whole = result.measurements
    if (still := count_before_knock(whole)) is None:
        return result
    warning = (
        f"{KNOCKED} {still} of {len(whole.plan.rows)} patterns, so the picture is made "
        "from those before. Fix the camera and the subject in place."
    )
    return replace(result, measurements=whole.first(still), warnings=[warning, *result.warnings])
