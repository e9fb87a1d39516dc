"""A push button between a GPIO pin and ground. It is polled: RPi.GPIO has no working edges."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from firmware_py.base.errors import explain
from firmware_py.hardware.buses import InputPin

# Shorter catches quicker taps, and wakes the daemon more often.
_POLL_SECONDS = 0.01
# Contacts bounce for up to some 20 ms, and a quick tap lasts 50.
_POLLS_TO_PRESS = 3
# A finger that rests on the button may break the contact for longer than a bounce.
_POLLS_TO_RELEASE = 10

logger = logging.getLogger(__name__)


class Button:
    """Debounces a pin that is low while the button is down."""

    def __init__(self, pin: InputPin) -> None:
        self._pin = pin
        # So a button that is stuck, or held at the start, takes no picture.
        self._is_down = not pin.is_high()
        self._polls_changed = 0

    def was_pressed(self) -> bool:
        """Read the pin once. True once for each press."""
        has_changed = self._pin.is_high() == self._is_down
        self._polls_changed = self._polls_changed + 1 if has_changed else 0
        if self._polls_changed < (_POLLS_TO_RELEASE if self._is_down else _POLLS_TO_PRESS):
            return False
        self._is_down, self._polls_changed = not self._is_down, 0
        return self._is_down


@contextmanager
def watching_button(pin: InputPin, on_press: Callable[[], None]) -> Iterator[None]:
    """Call `on_press` from a thread for each press, and close the pin afterwards."""
    leaving = threading.Event()

    def watch(button: Button) -> None:
        try:
            while not leaving.wait(_POLL_SECONDS):
                if button.was_pressed():
                    on_press()
        except OSError as error:
            logger.warning("the button is off until the daemon restarts: %s", explain(error))

    with closing(pin):
        watcher = threading.Thread(target=watch, args=[Button(pin)], daemon=True)
        watcher.start()
        try:
            yield
        finally:
            leaving.set()
            watcher.join()
