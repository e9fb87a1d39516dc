"""A time limit, as people type it."""

import re

from firmware_py.base.choices import LONGEST_SECONDS, SHORTEST_SECONDS
from firmware_py.base.errors import InputError

_UNITS = {"s": 1, "m": 60, "h": 3600}
_SPAN = r"([0-9]{1,9}(?:\.[0-9]+)?) *(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?) *"


def parse_duration(text: str) -> float:
    """Seconds, from 90s, 5min or 1h30m."""
    if not re.fullmatch(f"(?:{_SPAN})+", spans := text.strip().lower().replace(",", ".")):
        raise InputError(f"{text!r} is not a time with its unit, such as 90s, 5min or 1.5h")
    parts = re.findall(_SPAN, spans)
    return checked_duration(sum(float(amount) * _UNITS[unit[0]] for amount, unit in parts))


def checked_duration(seconds: float) -> float:
    if not SHORTEST_SECONDS <= seconds <= LONGEST_SECONDS:
        raise InputError(f"the time must be {SHORTEST_SECONDS}s to {LONGEST_SECONDS // 3600}h")
    return seconds
