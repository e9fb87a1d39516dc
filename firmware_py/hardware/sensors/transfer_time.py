"""How long one kind of I2C transfer takes at present."""

from collections import deque

# A stall seldom delays so many transfers in a row. More would follow a bus that slows later.
_REMEMBERED = 4


class TransferTime:
    """The quickest of the last few, since the bus's clock changes with that of the Pi's core."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_REMEMBERED)
        self.seconds = 0.0

    def add(self, seconds: float) -> None:
        self._recent.append(seconds)
        self.seconds = min(self._recent)
