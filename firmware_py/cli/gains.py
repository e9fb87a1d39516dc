"""Reading the value of --awbgains."""

from argparse import ArgumentTypeError
from contextlib import suppress

from firmware_py.capture.settings import LEAST_GAIN, MOST_GAIN


def awbgains(text: str) -> str | tuple[float, float]:
    if text.strip().lower() == "auto":
        return "auto"
    with suppress(ValueError):
        red, blue = map(float, text.split(","))
        if all(LEAST_GAIN <= gain <= MOST_GAIN for gain in (red, blue)):
            return red, blue
    raise ArgumentTypeError(
        f"{text!r} is not auto or RED,BLUE: two gains of {LEAST_GAIN} to {MOST_GAIN}, "
        "such as 0.8,1.6"
    )
