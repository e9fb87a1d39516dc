"""The routes that work the camera. `security.py` lets nothing reach them without the secret."""

from functools import partial
from typing import Annotated, Literal

import msgspec
from bottle import Bottle, HTTPError, HTTPResponse, request
from msgspec import Meta, Struct

from firmware_py.base.errors import BusyError, InputError, SlopecamError, explain
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.protocol import Message
from firmware_py.hardware.panels.framing import Region
from firmware_py.service.web.answers import as_json, public
from firmware_py.service.web.region import region_flags
from firmware_py.service.web.security import CONTROL_PATH

# The choices in index.html.
Cells = Literal[32, 64, 128]
TimeLimit = Literal[30, 60, 300, 900]

_Fraction = Annotated[float, Meta(ge=0, le=1)]


class _Action(Struct, forbid_unknown_fields=True):
    """The body of a request. Its route is the first word of its class, in lower case."""

    def run(self, camera: LocalCamera) -> Message:
        raise NotImplementedError


class CheckAction(_Action):
    """Does nothing, so that the page can try a secret before it keeps it."""

    def run(self, camera: LocalCamera) -> Message:
        return {}


class AimAction(_Action):
    """Starts the viewfinder, or keeps it going."""

    def run(self, camera: LocalCamera) -> Message:
        return {"view": camera.aim({})}


class CaptureAction(_Action):
    """Queues a capture of a region of the view, with up to `cells` along its longer side."""

    cells: Cells = 64
    seconds: TimeLimit = 60
    region: tuple[_Fraction, _Fraction, _Fraction, _Fraction] = (0, 0, 1, 1)
    colour: bool | None = None
    """None leaves it to the config."""

    def run(self, camera: LocalCamera) -> Message:
        part = Region.parse(",".join(map(str, self.region)))
        flags = region_flags(camera.setup, camera.defaults, part, self.cells)
        flags |= {} if self.colour is None else {"colour": self.colour}
        return {"capture": public(camera.capture(flags, self.seconds))}


class _OnCapture(_Action):
    id: str

    def exact_id(self, camera: LocalCamera) -> str:
        """Refuses `latest` and its like, which may have moved on since the user looked."""
        try:
            if camera.captures.index.find(self.id).name == self.id:
                return self.id
        except InputError:
            pass
        raise HTTPError(404, "There is no such capture.")


class CancelAction(_OnCapture):
    def run(self, camera: LocalCamera) -> Message:
        return {"capture": public(camera.captures.cancel(self.exact_id(camera)))}


class ExtendAction(_OnCapture):
    """Adds time to a capture that has ended."""

    seconds: TimeLimit = 60

    def run(self, camera: LocalCamera) -> Message:
        return {"capture": public(camera.resume(self.exact_id(camera), None, self.seconds))}


class DeleteAction(_OnCapture):
    def run(self, camera: LocalCamera) -> Message:
        return {"deleted": camera.captures.delete([self.exact_id(camera)])}


def add_control(app: Bottle, camera: LocalCamera) -> None:
    for kind in (CheckAction, AimAction, CaptureAction, CancelAction, ExtendAction, DeleteAction):
        route = CONTROL_PATH + kind.__name__.removesuffix("Action").lower()
        app.post(route, callback=partial(_answer, camera, kind))


def _answer(camera: LocalCamera, kind: type[_Action]) -> HTTPResponse:
    try:
        action = msgspec.json.decode(request.body.read() or b"{}", type=kind)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise HTTPError(400, f"The request cannot be read: {error!s:.200}.") from None
    try:
        return as_json(**action.run(camera))
    except InputError as error:
        raise HTTPError(400, explain(error)) from None
    except BusyError as error:
        raise HTTPError(409, explain(error)) from None
    except (SlopecamError, OSError, MemoryError) as error:
        raise HTTPError(503, explain(error)) from None
