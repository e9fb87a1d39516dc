"""The interfaces of a clock, a panel and a sensor. Times are in seconds."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from firmware_py.base.errors import HardwareError

Cells = NDArray[np.bool_] | NDArray[np.floating]
"""A pattern, as (height, width), or as (height, width, 3) for the red, green and blue subpixels.

True is open. A float is the wanted transmittance, from 0 to 1: see `shown_transmittance`.
"""
Encoded = NDArray[np.uint8]
"""A frame's lines of pixels, as its panel wants them."""


class LeadLostError(HardwareError):
    """The sensor that a capture followed has failed, and another is now the `lead`."""


class Clock(Protocol):
    """A source of monotonic time, real or virtual."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None:
        """Wait so long. Return at once if `seconds` is not positive."""

    def running(self) -> AbstractContextManager[None]:
        """Held by the thread that has a rig open, so that a virtual clock can time its work."""


class Exposure(NamedTuple):
    """A sensor's gain and integration time."""

    gain: float
    steps: int
    """The integration time, in the chip's own steps."""


class Sample(NamedTuple):
    """The result of one integration."""

    counts: tuple[int, ...]
    """One for each channel. With several sensors, those of each that answered, in turn."""
    clipped: bool
    began: float
    """When the integration began, as nearly as the driver can tell."""
    parts: tuple[Any, ...] = ()
    """With several sensors, the `Sample` of each, or None for one that gave none."""


class TimedSample(NamedTuple):
    """One cycle of one sensor that runs freely."""

    sensor: int
    """Its place among the multiplexer's ports, or 0 if it is alone."""
    began: float
    seconds: float
    """The window in which light was counted, without any set-up step, on the host's clock."""
    counts: tuple[int, ...]
    """One for each channel of that sensor."""
    clipped: bool


class Update(NamedTuple):
    """When a frame reaches the glass. The rows between `top` and `bottom` follow in proportion."""

    top: float
    bottom: float
    """When the aperture's first and last rows of cells on the glass are expected to begin."""
    spread: float
    """The width of the range about that time in which a row's true one lies. 0 if it is known."""

    @property
    def done(self) -> float:
        """The latest time at which any row can begin to change."""
        return max(self.top, self.bottom) + self.spread / 2


class Timing(NamedTuple):
    """How to show frames at a steady rate."""

    period: float
    """Frames can come only at multiples of this. 0 if they can come at any time."""
    lead: float
    """Calling `show` so long before a possible `Update.top` hits it, with a small margin."""
    busy: float
    """About how long `show` then blocks. No frame period can be shorter."""


class Panel(Protocol):
    """A display whose cells open and close in front of the sensor."""

    def encode(self, cells: Cells) -> Encoded:
        """Make the frame that shows a pattern. It touches no bus."""

    def show(self, frame: Encoded) -> Update:
        """Send a frame, and say when it reaches the glass."""

    @property
    def timing(self) -> Timing:
        """As well as it is known by now. It follows the panel's own clock, so ask it anew."""

    def prepare_to_stream(self) -> None:
        """From now on frames are sampled while they change. It may show the closed frame."""

    def close(self) -> None: ...


class Sensor(Protocol):
    """A light sensor, or several that are read as one."""

    @property
    def channels(self) -> tuple[str, ...]:
        """The name of each count in a sample."""

    @property
    def gains(self) -> tuple[float, ...]:
        """The gains that `expose` accepts, in rising order."""

    @property
    def step_seconds(self) -> float:
        """The nominal length of one step of integration."""

    @property
    def most_steps(self) -> int:
        """`expose` accepts any whole number of steps from 1 to this."""

    @property
    def lead(self) -> int:
        """The place of the first sensor that works, by which a capture follows the light."""

    @property
    def integrates(self) -> bool:
        """Whether it counts light while the host is busy.

        If not, `stream` yields a conversion for each step, with counts as of a whole sample.
        """

    @property
    def unattended_seconds(self) -> float:
        """How long it can go on counting light after `leave`."""

    def find_zero(self, show: Callable[[bool], None]) -> None:
        """Learn what darkness reads, if that is not 0. `show` opens the panel, or closes it."""

    def dark_noise(self, exposure: Exposure) -> float:
        """The standard deviation of a count in the dark. 0 if it is no more than rounding."""

    def full_scale(self, exposure: Exposure) -> int:
        """The count at which a sample with this exposure clips."""

    def measure_steps(self) -> tuple[float, ...]:
        """Time each chip's step by our clock, in seconds. Call `expose` afterwards."""

    def cycle_seconds(self, steps: int) -> tuple[float, float]:
        """The window and the whole cycle of so many steps, as well as they are known by now.

        Streaming makes them more exact. With several sensors they are the lead's.
        """

    def expose(self, exposure: Exposure) -> None:
        """Set the gain and integration time of all later samples."""

    def start(self, not_before: float) -> None:
        """Begin a sample of light that arrives wholly after `not_before`."""

    def finish(self) -> Sample:
        """Wait for the sample. The pattern must stay on the panel until this returns."""

    def stream(self, until: float) -> Iterator[TimedSample]:
        """Let the sensor run freely, and yield each cycle as it is read, up to the time `until`.

        It runs on between calls, and holds one cycle. One that is ready is read even if `until`
        has passed. A cycle that cannot be told from its neighbour is dropped.
        """

    def leave(self, seconds: float) -> Iterator[TimedSample]:
        """Get a stream ready for the host to be busy so long, and yield what that reads."""

    def close(self) -> None: ...
