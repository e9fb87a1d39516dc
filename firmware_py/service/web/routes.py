"""The page's routes that only read. They are public: docs/scripting.md lists them."""

import re
from contextlib import suppress
from pathlib import Path

from bottle import Bottle, HTTPError, HTTPResponse, request, response, static_file

from firmware_py.base.errors import BusyError, InputError, SlopecamError, explain
from firmware_py.camera.local import LocalCamera
from firmware_py.diagnosis.report import POLICY
from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.service.web.answers import as_json, public
from firmware_py.service.web.control import add_control
from firmware_py.service.web.light import LightLevels
from firmware_py.service.web.reports import Reports
from firmware_py.service.web.served_files import downloads, is_plain_file, is_served
from firmware_py.store.disk_space import free_bytes
from firmware_py.store.folder import CaptureFolder

# Fills whole rows of 2, 3, 4, 6 or 8 thumbnails.
PAGE_LENGTH = 24

_STATIC = Path(__file__).parent / "static"
# The sandbox keeps a report from the page's storage, which holds the secret.
_REPORT_HEADERS = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'; sandbox"}
_WAIT_HEADERS = {"Refresh": "2", "Retry-After": "2"}
_WAIT_PAGE = (
    '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">'
    '<link rel="stylesheet" href="../../static/page.css"><title>slopecam</title>'
    '<p class="empty">{}</p></html>'
)


def make_app(camera: LocalCamera, has_control: bool) -> Bottle:
    """The WSGI application that serves the page, its JSON and the captures' files."""
    app, handlers = Bottle(), _Handlers(camera, has_control)
    app.get("/", callback=lambda: static_file("index.html", _STATIC))
    app.get(r"/static/<name:re:\w+\.\w+>", callback=lambda name: static_file(name, _STATIC))
    app.get("/api/status", callback=handlers.status)
    app.get("/api/captures", callback=handlers.captures)
    app.get("/captures/<capture>/report.html", callback=handlers.report)
    app.get("/captures/<capture>/<name:path>", callback=handlers.file)
    if has_control:
        add_control(app, camera)
    app.default_error_handler = _plain_error
    return app


class _Handlers:
    def __init__(self, camera: LocalCamera, has_control: bool) -> None:
        self._camera, self._captures, self._store = camera, camera.captures, camera.setup.store
        self._has_control = has_control
        self._light, self._reports = LightLevels(), Reports()

    def status(self) -> HTTPResponse:
        try:
            status = self._captures.status(request.query.getunicode("id"))
        except InputError:
            raise HTTPError(404, "There is no such capture.") from None
        capture = None
        if status:
            folder = CaptureFolder(Path(status["folder"]))
            light = self._light.of(folder, running=status["state"] == "running")
            capture = {**public(status), "files": downloads(folder), "light": light}
        extras = {"view": self._camera.viewfinder.newest(), "control": self._has_control}
        present: dict[str, object] = {key: value for key, value in extras.items() if value}
        if self._has_control and CHIPS[self._camera.setup.hardware.sensor.chip].is_grey:
            present["colour"] = self._camera.defaults.colour
        return as_json(queue=self._camera.queue.ids(), capture=capture, **present)

    def captures(self) -> HTTPResponse:
        if not re.fullmatch(r"[1-9][0-9]{0,8}", asked := request.query.get("page", "1")):
            raise HTTPError(400, "page must be a whole number from 1.")
        names = [p.name for p in reversed(self._captures.index.paths()) if p.name.isprintable()]
        pages = max(1, -(-len(names) // PAGE_LENGTH))
        page = min(int(asked), pages)
        captures = []
        for name in names[(page - 1) * PAGE_LENGTH : page * PAGE_LENGTH]:
            with suppress(InputError):  # It has just been removed.
                if status := self._captures.status(name):
                    captures.append(public(status))
        free = {"free_bytes": free_bytes(self._store.root)} if self._has_control else {}
        return as_json(page=page, pages=pages, captures=captures, **free)

    def report(self, capture: str) -> HTTPResponse:
        try:
            if not is_plain_file((folder := self._store.find(capture)).journal):
                raise HTTPError(404, "That capture has no journal.")
            report = self._reports.of(folder, is_camera_busy=bool(self._camera.queue.ids()))
        except InputError:
            raise HTTPError(
                404, "There is no such capture, or its capture.json is damaged."
            ) from None
        except BusyError as error:
            return HTTPResponse(_WAIT_PAGE.format(error), 503, _WAIT_HEADERS)
        except (SlopecamError, OSError) as error:
            raise HTTPError(500, explain(error)) from None
        return HTTPResponse(report, headers=_REPORT_HEADERS)

    def file(self, capture: str, name: str) -> HTTPResponse:
        with suppress(InputError):
            if is_served(folder := self._store.find(capture), name):
                return static_file(name, folder.path)
        raise HTTPError(404, "There is no such file.")


def _plain_error(error: HTTPError) -> str:
    response.content_type = "text/plain; charset=utf-8"
    return f"{error.body}\n"
