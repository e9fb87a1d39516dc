"""The module RPi.GPIO, as each of the two libraries that install it behaves."""

import sys

LIBRARIES = ("RPi.GPIO", "rpi-lgpio")


class LgpioError(Exception):
    pass


class FakeGPIO:
    BCM, OUT, IN, LOW, HIGH, PUD_UP = 11, 0, 1, 0, 1, 22

    def __init__(self, library, monkeypatch, is_high):
        self.is_high = is_high
        self.inputs, self.held_elsewhere = set(), set()
        self._exclusive, self._mode = library == "rpi-lgpio", None
        monkeypatch.setitem(sys.modules, "RPi.GPIO", self)

    def setwarnings(self, on):
        """There are none to give."""

    def setmode(self, mode):
        self._mode = mode

    def setup(self, pin, way, pull_up_down):
        assert (self._mode, way, pull_up_down) == (self.BCM, self.IN, self.PUD_UP)
        if self._exclusive and pin in self.held_elsewhere:
            raise LgpioError("GPIO busy")
        self.inputs.add(pin)

    def input(self, pin):
        if pin not in self.inputs:
            raise RuntimeError("You must setup() the GPIO channel first")
        return int(self.is_high())

    def add_event_detect(self, *arguments, **options):
        if not self._exclusive:
            raise RuntimeError("Failed to add edge detection")

    wait_for_edge = add_event_detect

    def cleanup(self, pin):
        self.inputs.remove(pin)
