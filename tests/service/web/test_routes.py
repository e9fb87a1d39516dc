import os
import shutil
import subprocess
import sys

import pytest

from firmware_py.base.errors import SlopecamError
from firmware_py.service.web.routes import PAGE_LENGTH
from firmware_py.service.web.server import serving_page


def test_an_empty_captures_folder_is_no_error(site):
    assert site.json("/api/status") == {"queue": [], "capture": None}
    assert site.json("/api/captures") == {"page": 1, "pages": 1, "captures": []}


def test_status_is_of_the_head_of_the_queue_unless_another_is_named(site):
    done = site.add_finished()
    ids = [site.camera.capture({"size": "8x8"})["id"] for _ in range(2)]
    answer = site.json("/api/status")
    assert (answer["queue"], answer["capture"]["id"]) == (ids, ids[0])
    assert site.json(f"/api/status?id={done.id}")["capture"]["state"] == "done"


def test_whatever_final_files_a_capture_has_are_listed_and_served(site):
    folder = site.add_finished()
    for name in ("final-left.tif", "final-left.png", "final.txt", ".final.png.part"):
        (folder.path / name).write_text(name)
    files = site.json("/api/status")["capture"]["files"]
    assert files == ["final.png", "final.tif", "final-left.png", "final-left.tif", "capture.json"]
    for name in [*files, "latest.png", "progress/0002.png"]:
        assert site.ask(f"/captures/{folder.id}/{name}").body == (folder.path / name).read_bytes()


def test_pages_hold_each_capture_once_newest_first(site):
    folder = site.add_finished()
    older = site.add_older(folder, 2 * PAGE_LENGTH)
    (site.root / "lost+found").mkdir()
    pages = [site.json(f"/api/captures?page={page}") for page in (1, 2, 3)]
    assert [capture["id"] for page in pages for capture in page["captures"]] == [folder.id, *older]
    assert site.json("/api/captures?page=99") == pages[-1]


def test_the_gallery_is_in_the_order_of_taking_whatever_the_clock_said(site):
    first = site.add_finished().path.rename(site.root / "20990101-000000")
    ids = [site.add_finished().id, site.add_finished().id]
    captures = site.json("/api/captures")["captures"]
    assert [capture["id"] for capture in captures] == [*ids[::-1], first.name]
    assert captures[-1]["bytes"] == sum(p.stat().st_size for p in first.rglob("*") if p.is_file())


def test_finished_gives_the_last_picture_while_the_latest_capture_has_none(site):
    assert site.ask("/captures/finished/final.png").status == 404
    done = site.add_finished()
    site.camera.capture({"size": "8x8"})
    assert site.ask("/captures/latest/final.png").status == 404
    assert site.ask("/captures/finished/final.png").body == done.final_png.read_bytes()
    assert site.json("/api/status?id=finished")["capture"]["id"] == done.id


def test_a_damaged_capture_is_shown_with_the_reason(site):
    for path in site.add_finished().path.glob("*capture.json"):  # Its copy too.
        path.write_text("{")
    capture = site.json("/api/status")["capture"]
    assert (capture["state"], capture["light"]) == ("failed", [])
    assert "damaged" in capture["error"]


@pytest.mark.parametrize("page", ["0", "-1", "x", "%C2%B2", "9" * 5000], ids=range(5))
def test_a_bad_page_number_is_refused(site, page):
    assert site.ask(f"/api/captures?page={page}").status == 400


def test_nothing_is_served_from_outside_the_captures_folder(site, tmp_path):
    folder = site.add_finished()
    outside = shutil.copytree(folder.path, tmp_path / "outside")
    (site.root / "linked").symlink_to(outside)
    (folder.path / "final-link.png").symlink_to(outside / "final.png")
    os.mkfifo(folder.path / "final-pipe.png")
    shutil.rmtree(folder.progress)
    folder.progress.symlink_to(outside / "progress")
    inside = f"/captures/{folder.id}"
    for path in [
        "/captures/linked/final.png",
        "/captures/../outside/final.png",
        "/captures/..%2Foutside/final.png",
        "/captures/%00/final.png",
        f"{inside}/../../outside/final.png",
        f"{inside}/{outside}/final.png",
        f"{inside}/final-link.png",
        f"{inside}/final-pipe.png",
        f"{inside}/final-%00.png",
        f"{inside}/final-{'x' * 5000}.png",
        f"{inside}/progress/0001.png",
        "/static/../routes.py",
        "/api/status?id=linked",
        "/api/status?id=../outside",
    ]:
        assert site.ask(path).status == 404, path
    assert site.json("/api/status")["capture"]["files"] == [
        "final.png",
        "final.tif",
        "capture.json",
    ]
    assert [capture["id"] for capture in site.json("/api/captures")["captures"]] == [folder.id]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9000", 200),
        ("LOCALHOST", 200),
        ("127.0.0.1:9000", 200),
        ("[::1]:9000", 200),
        ("example.com", 403),
        ("localhost.example.com:9000", 403),
        ("127.0.0.1.example.com", 403),
        ("[", 403),
    ],
)
def test_on_loopback_any_port_will_do_but_no_foreign_name(site, host, status):
    assert site.ask("/api/status", Host=host).status == status


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_the_page_is_read_only(site, method):
    answer = site.ask("/", method, b"x")
    assert (answer.status, answer.headers["Allow"]) == (405, "GET, HEAD")


@pytest.mark.parametrize("path", ["/", "/api/status", "/nothing"])
def test_head_gives_the_strict_headers_too(site, path):
    got, head = site.ask(path), site.ask(path, "HEAD")
    assert (head.status, head.headers["Content-Length"]) == (got.status, str(len(got.body)))
    assert head.headers["Content-Security-Policy"].startswith("default-src 'none';")


def test_a_port_in_use_is_named(site):
    with (
        pytest.raises(SlopecamError, match=rf"127.0.0.1:{site.port}: address already in use"),
        serving_page("127.0.0.1", site.port, site.camera),
    ):
        pass


def test_the_daemon_loads_no_web_server_until_the_page_is_on():
    code = "import sys, firmware_py.service.daemon; sys.exit('waitress' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
