"""What a schedule of frames tells the recorder, which may stop it."""

from typing import Protocol

from firmware_py.forward.crystal import Response
from firmware_py.hardware.interfaces import Exposure

CLIPPED = "some readings are clipped: the light is too bright for the exposure."


def unsteady_light(pairs: bool) -> str:
    """The warning for light that retakes cannot keep up with."""
    return (
        "too restless: the light changes faster than the reference frames can follow. Use a "
        'steadier lamp, keep daylight and passers-by away, and leave sensor.integration_ms "auto"'
    ) + ("." if pairs else ", or add --pairs.")


class StoppedError(Exception):
    """The capture has been asked to stop."""


class Progress(Protocol):
    """The recorder, as a schedule sees it."""

    def warn(self, warning: str) -> None:
        """Tell the user, unless that has been done."""

    def exposed(self, exposure: Exposure) -> None:
        """The exposure has been chosen."""

    def measured(self, response: Response) -> None:
        """The panel's response has been measured."""

    def advanced(self, taken: int, seconds_each: float) -> None:
        """This run has taken so many new patterns, and each further one takes about that long."""

    def check(self) -> None:
        """Called after every frame. Raises StoppedError to end the run."""
