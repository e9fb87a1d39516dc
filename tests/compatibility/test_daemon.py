"""The release's socket protocol, as raw JSON, and its page's routes."""

import http.client
import json
import os
import re
import socket
import subprocess
import sys
import time

import pytest

from tests.compatibility.release import (
    CALIBRATION,
    CAPTURE,
    CHECK,
    DAEMON_CHECKS,
    FINISHED,
    ON_THE_PAGE,
    assert_fields,
)


class Daemon:
    def __init__(self, socket_path, port):
        self.socket_path, self.port = socket_path, port

    def send(self, request):
        with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as lines:
            connection.connect(self.socket_path)
            connection.sendall(json.dumps(request).encode() + b"\n")
            return json.loads(lines.readline())

    def ask(self, command, **fields):
        answer = self.send({"protocol": 1, "command": command} | fields)
        assert (answer["protocol"], answer["ok"]) == (1, True), answer
        return answer

    def wait(self, name):
        """The capture once it has ended. The limit only keeps a broken test from hanging."""
        deadline = time.monotonic() + 300
        while (answer := self.ask("status", id=name))["queue"]:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return self.ask("status", id=answer["capture"]["id"])["capture"]

    def fetch(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            answer = response.status, response.read()
        connection.close()
        return answer


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    home = tmp_path_factory.mktemp("daemon")
    (home / "rig.toml").write_text('capture = {size = "8x8", ratio = 0.5, solver = "linear"}')
    flags = ["--sim", "--http", "0", "--config", "rig.toml", "--captures", "captures"]
    environment = os.environ | {"SLOPECAM_SOCKET": str(home / "socket"), "NOTIFY_SOCKET": ""}
    command = [sys.executable, "-m", "firmware_py", "serve", *flags]
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=home, env=environment, stderr=log)
    try:
        while not (
            (url := re.search(r"http://127\.0\.0\.1:(\d+)/", (home / "log").read_text()))
            and (home / "socket").exists()
        ):
            assert process.poll() is None, (home / "log").read_text()
            time.sleep(0.05)
        yield Daemon(str(home / "socket"), int(url[1]))
    finally:
        process.terminate()
        process.wait()


@pytest.fixture(scope="module")
def finished(daemon):
    started = daemon.ask("capture", settings={"size": "10x8"})["capture"]
    assert_fields(started, CAPTURE)
    return daemon.wait(started["id"])


def test_hello_gives_the_version_and_the_folder(daemon):
    assert_fields(daemon.ask("hello"), {"version": str, "captures": str})


def test_a_capture_is_taken_listed_and_resumed(daemon, finished):
    assert_fields(finished, FINISHED)
    assert (finished["state"], finished["size"], finished["patterns"]) == ("done", "10x8", 40)
    assert_fields(daemon.ask("list"), {"captures": [CAPTURE]})
    assert_fields(daemon.ask("status"), {"capture": CAPTURE, "queue": list})
    assert_fields(daemon.ask("resume", id=finished["id"], ratio=0.75), {"capture": CAPTURE})
    assert daemon.wait(finished["id"])["patterns"] == 60


def test_a_timed_capture_is_cancelled_by_request_and_a_detached_one_by_command(
    daemon, slopecam, monkeypatch
):
    monkeypatch.setenv("SLOPECAM_SOCKET", daemon.socket_path)
    timed = daemon.ask("capture", settings={"size": "200x200"}, seconds=9000)["capture"]["id"]
    detached = slopecam("capture --detach").stdout.decode().strip()
    assert daemon.ask("status")["queue"] == [timed, detached]
    assert_fields(slopecam(f"cancel {detached} --json").json, CAPTURE)
    assert_fields(daemon.ask("cancel", id=timed), {"capture": CAPTURE})
    assert [daemon.wait(name)["state"] for name in (timed, detached)] == ["cancelled"] * 2


@pytest.mark.slow
def test_the_daemon_runs_the_doctor_and_calibrates(daemon):
    checks = daemon.ask("doctor")["checks"]
    assert_fields(checks, [CHECK])
    assert {check["name"] for check in checks} >= DAEMON_CHECKS
    assert_fields(daemon.ask("calibrate"), {"calibration": CALIBRATION})


@pytest.mark.parametrize(
    "request_",
    [
        {"protocol": 1, "command": "status", "id": "yesterday"},
        {"protocol": 1, "command": "status", "unknown": 1},
        {"protocol": 1, "command": "capture", "settings": {"size": "4x4"}},
        {"protocol": 999, "command": "hello"},
    ],
)
def test_a_bad_request_gets_an_error_and_an_exit_status(daemon, request_):
    answer = daemon.send(request_)
    assert_fields(answer, {"protocol": int, "error": str})
    assert (answer["ok"], answer["exit_status"]) == (False, 2)


def test_the_pages_json_has_its_keys(daemon, finished):
    shown = ON_THE_PAGE | {"files": [str], "light": [list]}
    status = json.loads(daemon.fetch(f"/api/status?id={finished['id']}")[1])
    assert_fields(status, {"queue": list, "capture": shown})
    assert_fields(json.loads(daemon.fetch("/api/status")[1]), {"capture": ON_THE_PAGE})
    gallery = json.loads(daemon.fetch("/api/captures?page=1")[1])
    assert_fields(gallery, {"page": int, "pages": int, "captures": [ON_THE_PAGE]})


@pytest.mark.parametrize(
    ("path", "beginning"),
    [
        ("/", b"<!doctype html"),
        ("/captures/ID/final.png", b"\x89png"),
        ("/captures/ID/latest.png", b"\x89png"),
        ("/captures/ID/progress/0001.png", b"\x89png"),
        ("/captures/ID/final.tif", b"ii*"),
        ("/captures/latest/capture.json", b"{"),
    ],
)
def test_each_file_is_served(daemon, finished, path, beginning):
    path = path.replace("ID", finished["id"])
    status, content = daemon.fetch(path)
    assert (status, content[: len(beginning)].lower()) == (200, beginning)
    assert daemon.fetch(path, "HEAD") == (200, b"")


def test_each_refusal_has_its_status(daemon):
    assert daemon.fetch("/api/captures?page=0")[0] == 400
    assert daemon.fetch("/", Host="camera.example")[0] == 403
    assert daemon.fetch("/captures/yesterday/final.png")[0] == 404
    assert daemon.fetch("/api/status", "POST")[0] == 405
