"""What preprocessing gives."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_py.base.arrays import Doubles, Integers
from firmware_py.forward.crystal import Response
from firmware_py.model.measurements import Measurements
from firmware_py.preprocess.capture_reader import CaptureReader
from firmware_py.preprocess.streamed.probes import Probe
from firmware_py.store.channels import SensorView


class LeftOut(NamedTuple):
    """How many patterns have no measurement, by cause."""

    lost: int
    clipped: int
    outlying: int

    def warnings(self, used: int) -> list[str]:
        """The same in words, if any are left out."""
        causes = ", ".join(f"{n} {cause}" for cause, n in self._asdict().items() if n)
        words = f"{sum(self)} of {used + sum(self)} readings are missing or left out: {causes}."
        return [words] if causes else []


class Residuals(NamedTuple):
    """What the fit leaves of each sample of the first channel. Light is in shares of the total."""

    times: Doubles
    runs: Integers
    rows: Integers
    """The row that gave most of the sample's light."""
    lamp: Doubles
    signal: Doubles
    """What the patterns add to the light of an even scene, with a complement's sign turned."""
    errors: Doubles
    """The measured light less the fitted, with the same sign."""
    deviations: Doubles
    """The standard deviation that noise and the model's own error would give that."""


class FittedGlass(NamedTuple):
    """What a stream's probes show of the panel."""

    response: Response
    probe: Probe
    """The longest, to which the response was fitted."""


@dataclass(frozen=True)
class Preprocessed:
    """The measurements, and an account of the readings that did not become one."""

    measurements: Measurements
    left_out: LeftOut
    warnings: list[str]
    residuals: Residuals | None = None
    glass: FittedGlass | None = None
    capture: CaptureReader | None = None
    """Where the readings came from, unless that is a table."""
    view: SensorView | None = None
    """Which of the capture's they are. None stands for its main one."""
