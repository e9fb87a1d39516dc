"""What the daemon and its clients agree on. It loads fast, since `slopecam status` needs it."""

import json
import os
from typing import Any

PROTOCOL = 1
LARGEST_REQUEST = 65_536
SESSION_SECONDS, LONGEST_SESSION_SECONDS = 60.0, 3600
"""How long a session waits for its next mask, unless it is told, and at most."""
SYSTEM_SOCKET = "/run/slopecam/slopecam.sock"

Message = dict[str, Any]


def socket_path() -> str:
    return os.environ.get("SLOPECAM_SOCKET") or SYSTEM_SOCKET


def encode(message: Message) -> bytes:
    return json.dumps({"protocol": PROTOCOL} | message).encode() + b"\n"
