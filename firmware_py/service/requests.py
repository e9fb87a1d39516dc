"""What each request of the protocol holds, and how it is answered."""

import logging
import math
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct

from firmware_py import __version__
from firmware_py.base.choices import LONGEST_SECONDS, SHORTEST_SECONDS
from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.base.size import Size
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.protocol import LONGEST_SESSION_SECONDS, PROTOCOL, SESSION_SECONDS, Message
from firmware_py.patterns.shown_masks import Masks, check_shown
from firmware_py.service.doctor.camera import check_in_daemon
from firmware_py.service.listener import Client, refusal
from firmware_py.service.web.access import PageAccess, describe_access

logger = logging.getLogger(__name__)

_Seconds = Annotated[float, Meta(ge=SHORTEST_SECONDS, le=LONGEST_SECONDS)]


class _Version(Struct):
    protocol: Annotated[int, Meta(ge=1)] = 1


class _Request(
    _Version, tag_field="command", tag=lambda name: name[1:].lower(), forbid_unknown_fields=True
):
    """A request's `command` is the name of its class, in lower case and with no underscore."""


class _Hello(_Request):
    """Asks for the daemon's version and captures folder."""


class _Capture(_Request):
    settings: dict[str, Any] = {}
    seconds: _Seconds | None = None
    arrays: bool = False
    masks: tuple[Annotated[int, Meta(ge=1)], int, int] | None = None
    """Their count, height and width. Their levels follow the line, as little-endian uint16."""


class _Resume(_Request):
    id: str | None = None
    ratio: Annotated[float, Meta(gt=0, le=1)] | None = None
    seconds: _Seconds | None = None


class _Aim(_Request):
    settings: dict[str, Any] = {}


class _Status(_Request):
    id: str | None = None


class _Cancel(_Request):
    id: str | None = None


class _Delete(_Request, kw_only=True):
    ids: Annotated[list[str], Meta(min_length=1)]


class _List(_Request):
    """Asks for the status of every capture."""


class _Doctor(_Request):
    """Asks for the checks that only the camera's owner can make."""


class _Calibrate(_Request):
    """Asks for a calibration, and is answered when that has finished."""


class _Link(_Request):
    """Asks for the page's address and secret."""

    renew: bool = False


class _Session(_Request):
    """Asks for the hardware, for as long as this connection lasts and brings masks."""

    settings: dict[str, Any] = {}
    timeout: Annotated[float, Meta(ge=SHORTEST_SECONDS, le=LONGEST_SESSION_SECONDS)] = (
        SESSION_SECONDS
    )


class _Measure(_Request, kw_only=True):
    mask: list[list[float]]


_CameraRequest = (
    _Hello | _Capture | _Resume | _Aim | _Status | _Cancel | _Delete | _List | _Doctor | _Calibrate
)
AnyRequest = _CameraRequest | _Link | _Session | _Measure


def answer(
    camera: LocalCamera, line: bytes, client: Client | None = None, page: PageAccess | None = None
) -> Message:
    """Carry out the request on that line. Any failure becomes the answer."""
    try:
        if isinstance(request := _decode(line), _Link):
            return {"ok": True} | describe_access(page, request.renew)
        if isinstance(request, _Session | _Measure):
            return {"ok": True} | _serve_session(camera, client or Client(), request)
        return {"ok": True} | msgspec.to_builtins(_carry_out(camera, request, client or Client()))
    except Exception as error:
        if not isinstance(error, SlopecamError | OSError | MemoryError):
            logger.exception("a request failed")
        return refusal(error)


def _carry_out(camera: LocalCamera, request: _CameraRequest, client: Client) -> Message:
    match request:
        case _Hello():
            return {"version": __version__, "captures": str(camera.captures.index.root)}
        case _Capture():
            masks = _read_masks(request.masks, client) if request.masks else None
            status = camera.capture(request.settings, request.seconds, request.arrays, masks)
            return {"capture": status}
        case _Resume():
            return {"capture": camera.resume(request.id, request.ratio, request.seconds)}
        case _Aim():
            return {"view": camera.aim(request.settings)}
        case _Status():
            capture, queue = camera.captures.status(request.id), camera.queue
            return {"capture": capture, "queue": queue.ids(), "held_for": queue.held_for}
        case _Cancel():
            return {"capture": camera.captures.cancel(request.id)}
        case _Delete():
            return {"deleted": camera.captures.delete(request.ids)}
        case _List():
            return {"captures": camera.captures.statuses()}
        case _Doctor():
            return {"checks": check_in_daemon(camera, camera.defaults)}
        case _Calibrate():
            return {"calibration": camera.calibrate()}


def _serve_session(camera: LocalCamera, client: Client, request: _Session | _Measure) -> Message:
    if isinstance(request, _Session):
        client.end_session()
        client.session = session = camera.session(request.settings, request.timeout)
        return {"size": str(session.size), "warnings": session.warnings}
    if not client.session:
        raise InputError("this connection has no session to measure in: ask for one first.")
    # By way of JSON, which has null for NaN.
    return msgspec.json.decode(msgspec.json.encode(client.session.measure(request.mask)))


def _read_masks(shape: tuple[int, int, int], client: Client) -> Masks:
    check_shown(shape[0], Size(*shape[:0:-1]))
    if len(levels := client.read(expected := 2 * math.prod(shape))) < expected:
        raise InputError(f"the masks ended after {len(levels):,} of their {expected:,} bytes.")
    return np.frombuffer(levels, "<u2").reshape(shape)


def _decode(line: bytes) -> AnyRequest:
    try:
        if (version := msgspec.json.decode(line, type=_Version).protocol) > PROTOCOL:
            raise InputError(
                f"the client speaks protocol {version}, and this daemon up to {PROTOCOL}. "
                "After an upgrade, run `sudo systemctl restart slopecam`."
            )
        return msgspec.json.decode(line, type=AnyRequest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the daemon cannot read the request: {error!s:.200}.") from None
