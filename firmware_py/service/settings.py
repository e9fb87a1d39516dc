"""The [service] table of the config."""

import re
from typing import Literal

from msgspec import Struct

from firmware_py.errors import InputError
from firmware_py.hardware.keys import Pin
from firmware_py.text import quoted


class ServiceSettings(Struct, frozen=True, forbid_unknown_fields=True):
    http: str | int = ""
    """Where the preview page is served. Empty for nowhere."""
    button_pin: Pin | Literal["none"] = "none"

    def __post_init__(self) -> None:
        self.http_address()

    def http_address(self) -> tuple[str, int] | None:
        if self.http == "":
            return None
        match = re.fullmatch(r"(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?([0-9]{1,5})", str(self.http))
        if not match or int(match[3]) > 0xFFFF:
            raise InputError(
                f"http is {quoted(str(self.http))}, but must be PORT or HOST:PORT, "
                "such as 127.0.0.1:8080."
            )
        return match[1] or match[2] or "127.0.0.1", int(match[3])
