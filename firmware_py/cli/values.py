"""Reading the value of a flag, as people type it."""

import re
from argparse import ArgumentTypeError
from contextlib import suppress
from functools import partial

from firmware_py.choices import (
    LARGEST_SEED,
    LEAST_GAIN,
    LONGEST_SECONDS,
    MOST_GAIN,
    SHORTEST_SECONDS,
)
from firmware_py.errors import InputError
from firmware_py.size import Size

_UNITS = {"s": 1, "m": 60, "h": 3600}
_SPAN = r"([0-9]{1,9}(?:[.,][0-9]+)?) *(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?) *"


def size(text: str) -> Size:
    try:
        return Size.parse(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def ratio(text: str) -> float:
    if not 0 < (value := _fraction(text)) <= 1:
        raise ArgumentTypeError(f"{text} must be above 0 and at most 1, such as 0.2")
    return value


def share(text: str) -> float:
    if not 0 <= (value := _fraction(text)) < 1:
        raise ArgumentTypeError(f"{text} must be at least 0 and below 1, such as 0.1")
    return value


def grey_levels(text: str) -> float:
    if not 0 <= (value := number(text)) <= 255:
        raise ArgumentTypeError(f"{text} must be 0 to 255 grey levels, such as 5")
    return value


def _fraction(text: str) -> float:
    return number(text[:-1]) / 100 if text.endswith("%") else number(text)


def duration(text: str) -> float:
    """Seconds, from 90s, 5min or 1h30m."""
    if not re.fullmatch(f"(?:{_SPAN})+", spans := text.strip().lower()):
        raise ArgumentTypeError(f"{text!r} is not a time with its unit, such as 90s, 5min or 1.5h")
    seconds = sum(number(amount) * _UNITS[unit[0]] for amount, unit in re.findall(_SPAN, spans))
    if not SHORTEST_SECONDS <= seconds <= LONGEST_SECONDS:
        raise ArgumentTypeError(f"{text} must be {SHORTEST_SECONDS}s to {LONGEST_SECONDS // 3600}h")
    return seconds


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


def _whole_number(lowest: int, highest: int, text: str) -> int:
    if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
        raise ArgumentTypeError(f"{text!r} is not a whole number, {lowest} to {highest}")
    return int(text)


seed = partial(_whole_number, 0, LARGEST_SEED)
count = partial(_whole_number, 1, 10**9)
