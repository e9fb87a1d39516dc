"""The routes that work the camera, and what guards them."""

import json
import re
import shutil
from typing import get_args

from firmware_py.service.web.control import Cells, TimeLimit
from firmware_py.service.web.routes import make_app
from firmware_py.service.web.secret import FILE_NAME
from firmware_py.store import disk_space


def everything(site):
    files = {path: path.is_file() and path.read_bytes() for path in site.root.rglob("*")}
    return files, site.camera.captures.queue(), site.camera.viewfinder.newest()


def controlling_requests(site):
    """The path of every route that does more than read, with a body that it would act on."""
    waiting, ended, spare = (site.camera.capture({"size": "8x8"})["id"] for _ in range(3))
    site.camera.captures.cancel(ended)
    ids = {"cancel": waiting, "extend": ended, "delete": spare}
    routes = make_app(site.camera, has_control=True).routes
    paths = [route.rule for route in routes if route.method != "GET"]
    assert len(paths) >= 6
    names = (path.rpartition("/")[2] for path in paths)
    bodies = (json.dumps({"id": ids[name]} if name in ids else {}) for name in names)
    return dict(zip(paths, bodies, strict=True))


def test_every_controlling_route_needs_the_secret_and_our_own_origin(controlled):
    site, secret = controlled, controlled.secret.value
    requests, right = controlling_requests(site), {"Authorization": f"Bearer {secret}"}
    wrong = ["", "Bearer", "Bearer café", f"Bearer {secret[:-1]}", f"Bearer {secret}0", secret]
    wrong.append(f"Bearer {'0' * len(secret)}")
    foreign = ["http://example.com", "null", "http://127.0.0.1:1", f"{site.url[:-1]}.example.com"]
    refusals = [
        (401, {}),
        (401, {"Cookie": f"secret={secret}"}),
        *((401, {"Authorization": each}) for each in wrong),
        *((403, right | {"Origin": origin}) for origin in foreign),
        *((403, right | {"Sec-Fetch-Site": kind}) for kind in ("cross-site", "same-site")),
        (403, right | {"Host": "example.com", "Origin": "http://example.com"}),
    ]
    before = everything(site)
    for path, body in requests.items():
        for status, headers in refusals:
            assert site.ask(path, "POST", body, **headers).status == status, (path, headers)
        assert site.ask(f"{path}?secret={secret}", "POST", body).status == 401
        for method in ("GET", "HEAD", "OPTIONS", "PUT", "DELETE"):
            answer = site.ask(path, method, body, **right)
            assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (405, None)
    assert everything(site) == before

    # Nothing but those guards stood in the way.
    for path, body in requests.items():
        assert site.ask(path, "POST", body, **right, Origin=site.url[:-1]).status == 200, path
    assert everything(site) != before


def test_with_control_off_not_even_the_stored_secret_works(controlled):
    site, key = controlled, f"Bearer {controlled.secret.value}"
    site.stop()
    site.secret = None
    site.start()
    requests, before = controlling_requests(site), everything(site)
    for path, body in requests.items():
        for each in (key, "Bearer ", "Bearer None"):
            assert site.ask(path, "POST", body, Authorization=each).status == 405
    assert everything(site) == before


def test_reading_needs_no_secret_and_never_gives_it(controlled):
    site, folder = controlled, controlled.add_finished()
    (folder.path / "final-link.png").symlink_to(site.root / FILE_NAME)
    for path in ("/", "/api/status", "/api/captures", f"/captures/{folder.id}/capture.json"):
        answer = site.ask(path)
        assert answer.status == 200
        assert site.secret.value not in f"{answer.headers}{answer.body}"
        assert site.ask(path, "POST", Authorization=f"Bearer {site.secret.value}").status == 405
    for path in (f"./{FILE_NAME}", f"{folder.id}/../{FILE_NAME}", f"{folder.id}/final-link.png"):
        assert site.ask(f"/captures/{path}").status == 404


def test_a_request_can_ask_for_nothing_that_the_page_does_not_offer(controlled):
    site, folder = controlled, controlled.add_finished()
    (site.root / "link").symlink_to(folder.id)
    settings = [{"output": "x.png"}, {"solver": "tv"}, {"cells": 2048}, {"cells": "64"}]
    settings += [{"seconds": 1e6}, {"region": [0, 0, 1]}, {"region": [0.9, 0, 0.5, 1]}]
    settings += [
        {"region": [0, 0, 0.01, 0.01]},
        {"region": "0,0,1,1"},
        [],
        b"{",
        b"\xff",
        b"[" * 9000,
    ]
    before = everything(site)
    for body in settings:
        assert site.post("capture", body).status == 400, body
    assert site.post("aim", {"size": "64x64"}).status == 400
    for action in ("cancel", "extend", "delete"):
        assert site.post(action, {}).status == 400
        for name in (
            "",
            ".",
            "..",
            "latest",
            "finished",
            "link",
            FILE_NAME,
            str(folder.path),
            "\0",
        ):
            assert site.post(action, {"id": name}).status == 404, (action, name)
    length = {"Authorization": f"Bearer {site.secret.value}", "Content-Length": "40000"}
    assert site.ask("/api/control/capture", "POST", **length).status == 413
    assert everything(site) == before


def test_looking_shows_the_view_of_whoever_aims_and_starts_none(controlled):
    assert "view" not in controlled.json("/api/status")
    assert controlled.camera.viewfinder.newest() is None
    controlled.post("aim", {})
    assert controlled.json("/api/status")["view"]["size"] == "16x16"


def test_the_page_offers_just_the_choices_that_the_routes_take(site):
    page = site.ask("/").body.decode()
    for before, choices in (('"cells"', Cells), ('"seconds"', TimeLimit), ("<button", TimeLimit)):
        assert tuple(map(int, re.findall(rf'{before} value="(\d+)"', page))) == get_args(choices)


def test_a_refusal_by_the_camera_says_why(controlled, monkeypatch):
    name = json.loads(controlled.post("capture", {}).body)["capture"]["id"]
    busy = controlled.post("extend", {"id": name})
    assert (busy.status, b"is under way" in busy.body) == (409, True)
    usage = shutil.disk_usage(controlled.root)._replace(free=0)
    monkeypatch.setattr(disk_space.shutil, "disk_usage", lambda _: usage)
    full = controlled.post("capture", {})
    assert (full.status, b"not enough disk space" in full.body) == (503, True)
    assert controlled.post("delete", {"id": name}).status == 200
