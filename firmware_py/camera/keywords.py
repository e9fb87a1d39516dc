"""The flags of `capture` as Python keywords: from their natural forms to the config's."""

import os
from datetime import timedelta
from typing import Any

import numpy as np

from firmware_py.base.duration import checked_duration, parse_duration
from firmware_py.base.errors import InputError
from firmware_py.camera.config import override
from firmware_py.camera.protocol import LONGEST_SESSION_SECONDS, SESSION_SECONDS, Message
from firmware_py.hardware.panels.framing import FRAMING_KEYS
from firmware_py.imaging.destination import Destination
from firmware_py.store.settings import CaptureSettings

_KEYWORDS = (*CaptureSettings.__struct_fields__, "masks", "time", "output")
_SEPARATORS = {"size": "x", "roi": ","}


def parse_keywords(keywords: dict[str, Any]) -> tuple[Message, float | None, Destination | None]:
    """The checked keys of [capture], the time limit in seconds, and where to save the picture."""
    _check_known(keywords, _KEYWORDS)
    flags = {key: _parse(key, value) for key, value in keywords.items() if value is not None}
    seconds, output = flags.pop("time", None), flags.pop("output", None)
    return flags, seconds, output


def parse_session_keywords(keywords: dict[str, Any]) -> tuple[Message, float]:
    """A session's size and framing, and how many seconds it waits for a mask."""
    _check_known(keywords, ("size", *FRAMING_KEYS, "timeout"))
    flags = {key: _parse(key, value) for key, value in keywords.items() if value is not None}
    if (timeout := flags.pop("timeout", SESSION_SECONDS)) > LONGEST_SESSION_SECONDS:
        raise InputError(f"the timeout is {timeout:g} s, but at most {LONGEST_SESSION_SECONDS}.")
    return flags, timeout


def _check_known(keywords: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in keywords:
        if key not in known:
            raise InputError(f"there is no keyword {key!r}: use {', '.join(known)}.")


def _parse(key: str, value: Any) -> Any:
    try:
        if key == "output":
            return Destination(os.fspath(value))
        value = _plain(value)
        if key in ("time", "timeout"):
            is_number = type(value) in (int, float)
            return checked_duration(value) if is_number else parse_duration(str(value))
    except (InputError, TypeError, ValueError) as error:
        raise InputError(f"{key} = {value!r:.80} will not do: {error}") from None
    if key in _SEPARATORS:
        value = _SEPARATORS[key].join(map(str, value)) if isinstance(value, list) else str(value)
    elif key == "awbgains" and isinstance(value, str) and "," in value:
        value = value.split(",")
    return getattr(override(CaptureSettings(), {key: value}), key)


def _plain(value: Any) -> Any:
    """Python's own numbers for NumPy's, a list for any sequence, and names in lower case."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return value.strip().lower() if isinstance(value, str) else value
