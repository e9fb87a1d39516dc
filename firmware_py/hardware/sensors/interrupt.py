"""Watching for the end of a sensor's cycle: on its INT line, or else over I2C."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from firmware_py.hardware.buses import InputPin, reason
from firmware_py.hardware.interfaces import Clock
from firmware_py.hardware.sensors.transfer_time import TransferTime

logger = logging.getLogger(__name__)


class Look(NamedTuple):
    """One look at the flag that marks the end of a cycle."""

    has_ended: bool
    moment: float
    """The cycle had ended by then, or else was still running then, however the host stalled."""


class InterruptLine:
    """Tells when a cycle has ended: by the pin while that agrees with the chip, else by the bus."""

    def __init__(self, pin: InputPin | None, ask_chip: Callable[[], bool], clock: Clock) -> None:
        self._pin, self._ask_chip, self._clock = pin, ask_chip, clock
        self._asks = TransferTime()

    @property
    def is_wired(self) -> bool:
        """Whether there is a pin that has not failed."""
        return self._pin is not None

    @property
    def transfer_seconds(self) -> float:
        """How long it takes to ask the chip, which is four bytes on the bus. 0 until it is done."""
        return self._asks.seconds

    def look(self, ask_anyway: bool) -> Look:
        """Whether the chip confirms that its cycle has ended.

        The chip is asked only once the pin is low, or if `ask_anyway`. So a bad wire costs no
        sample.
        """
        before = self._clock.now()
        fell = self._is_low()
        seen = self._clock.now()
        if self._pin and not (fell or ask_anyway):
            return Look(False, before)
        ended = self._ask_chip()
        after = self._clock.now()
        self._asks.add(after - seen)
        if fell and ended:
            return Look(True, seen)
        if fell:
            self._give_up("is low before the sensor has finished")
        elif ended and not self._is_low():
            self._give_up("does not fall")
        # The chip gives its status about halfway through the transfer.
        half = self._asks.seconds / 2
        return Look(ended, after - half if ended else seen + half)

    def _is_low(self) -> bool:
        try:
            return bool(self._pin and not self._pin.is_high())
        except OSError as error:
            self._give_up(f"cannot be read ({reason(error)})")
            return False

    def _give_up(self, fault: str) -> None:
        if self._pin:
            logger.warning("sensor.int_pin %s, so the bus is polled. Check its wire.", fault)
        self._pin = None
