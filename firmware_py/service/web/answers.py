"""What the routes' answers have in common."""

from pathlib import Path
from typing import Any

import msgspec
from bottle import HTTPResponse

from firmware_py.store.status import Status
from firmware_py.store.usage import folder_bytes


def public(status: Status) -> dict[str, Any]:
    """A capture's status with its size, and without its folder, which no browser can use."""
    fields = dict(status)
    fields["bytes"] = folder_bytes(Path(fields.pop("folder")))
    return fields


def as_json(**fields: object) -> HTTPResponse:
    return HTTPResponse(msgspec.json.encode(fields), content_type="application/json")
