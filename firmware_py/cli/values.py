"""Reading the value of a flag, as people type it."""

import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from firmware_py.base.choices import LARGEST_SEED, LEAST_GAIN, MOST_GAIN
from firmware_py.base.duration import parse_duration
from firmware_py.base.errors import InputError
from firmware_py.base.size import Size

Value = TypeVar("Value")


def _parsed(parse: Callable[[str], Value], text: str) -> Value:
    try:
        return parse(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None


def numbers(text: str) -> tuple[float, ...]:
    return tuple(number(part) for part in text.split(","))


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


def host(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,253}|[0-9a-fA-F]*(:[0-9a-fA-F]*){2,7}", text, re.ASCII):
        raise ArgumentTypeError(f"{text!r:.80} is not a name or an IP address, such as pi.local")
    return text


def capture_size(text: str) -> str:
    return "auto" if text.strip().lower() == "auto" else str(size(text))


def _whole_number(lowest: int, highest: int, text: str) -> int:
    if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
        raise ArgumentTypeError(f"{text!r} is not a whole number, {lowest} to {highest}")
    return int(text)


size = partial(_parsed, Size.parse)
duration = partial(_parsed, parse_duration)
seed = partial(_whole_number, 0, LARGEST_SEED)
count = partial(_whole_number, 1, 10**9)
