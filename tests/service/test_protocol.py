import json
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_py.camera.config import Config
from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup
from firmware_py.service import requests
from firmware_py.store.settings import CaptureSettings

STATUS_OF_PROTOCOL_1 = {
    *("id", "state", "folder", "created", "size", "planned", "patterns", "frames", "pictures"),
    *("warnings", "error", "result", "stage", "seconds_left"),
}


def camera_in(folder):
    return LocalCamera(CameraSetup.of(Config(), folder, ""), CaptureSettings(size="8x8"))


@pytest.fixture(scope="module")
def camera(tmp_path_factory):
    """With nobody to work through its queue."""
    return camera_in(tmp_path_factory.mktemp("home") / "in")


def test_the_requests_of_protocol_1_get_the_answers_of_protocol_1(camera):
    def ask(line):
        answer = requests.answer(camera, line.encode())
        assert answer["ok"], answer
        return answer

    assert ask('{"protocol": 1, "command": "hello"}').keys() >= {"version", "captures"}
    queued = ask('{"protocol": 1, "command": "capture", "settings": {"seed": 2}, "seconds": 60}')
    assert queued["capture"].keys() >= STATUS_OF_PROTOCOL_1
    name = queued["capture"]["id"]
    assert name in ask('{"protocol": 1, "command": "status", "id": null}')["queue"]
    for command, state in (("cancel", "cancelled"), ("resume", "queued"), ("status", "queued")):
        answer = ask(f'{{"protocol": 1, "command": "{command}", "id": "{name}"}}')
        assert answer["capture"]["state"] == state
    assert name in [each["id"] for each in ask('{"protocol": 1, "command": "list"}')["captures"]]


@pytest.mark.parametrize(
    ("settings", "streamed"), [({"early": True}, True), ({"stream": False}, False)]
)
def test_a_request_chooses_whether_to_stream(camera, settings, streamed):
    line = json.dumps({"command": "capture", "settings": settings}).encode()
    assert requests.answer(camera, line)["capture"]["streamed"] is streamed


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (b"status", "cannot read"),
        (b'{"command": "status", "id": "\xff"}', "cannot read"),
        (b"[]", "object"),
        (b'{"settings": ' + b"[" * 60_000, "cannot read"),
        (b'{"command": "reboot"}', "reboot"),
        (b'{"protocol": 2, "command": "teleport"}', "protocol 2"),
        (b'{"command": "capture", "output": "photo.png"}', "output"),
        (b'{"command": "capture", "settings": {"ration": 1}}', "Did you mean ratio"),
        (b'{"command": "capture", "settings": {"size": "2000x2000"}}', "does not fit"),
        (b'{"command": "resume", "ratio": 7}', "ratio"),
        (b'{"command": "status", "id": ".."}', "no capture"),
        (b'{"command": "status", "id": "a\\u0000"}', "no capture"),
    ],
    ids=lambda value: str(value[:40]),
)
def test_a_bad_request_gets_a_reason(camera, request_, words):
    answer = requests.answer(camera, request_)
    assert (answer["ok"], answer["exit_status"]) == (False, 2)
    assert words in answer["error"]


def test_a_capture_outside_the_daemons_folder_cannot_be_named(tmp_path):
    outside = camera_in(tmp_path / "out").setup.add(CaptureSettings(size="8x8"), None)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/link").symlink_to(outside.path)
    camera = camera_in(tmp_path / "in")
    for name in (str(outside.path), f"../out/{outside.id}", "link"):
        assert not requests.answer(camera, json.dumps({"command": "cancel", "id": name}).encode())[
            "ok"
        ]
    assert outside.read_manifest().state == "queued"


values = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=300)


@given(
    st.sampled_from(["capture", "resume", "status", "cancel"]),
    st.dictionaries(
        st.sampled_from(["id", "ratio", "seconds", "settings", "protocol"]),
        values | st.dictionaries(st.sampled_from(CaptureSettings.__struct_fields__), values),
        max_size=2,
    ),
)
def test_no_request_is_an_internal_error(camera, command, fields):
    answer = requests.answer(camera, json.dumps({"command": command} | fields).encode())
    assert answer["ok"] or answer["exit_status"] == 2


def test_only_the_daemons_user_and_group_may_open_its_socket(daemon):
    assert stat.S_IMODE(Path(daemon.start().socket).stat().st_mode) == 0o660


def test_rude_clients_hold_up_nobody(daemon):
    daemon.start()
    with daemon.connect() as deaf, daemon.connect() as mute:
        mute.sendall(b'{"command": ')
        with suppress(BlockingIOError):
            while True:
                deaf.send(b'{"command": "hello"}\n' * 1000, socket.MSG_DONTWAIT)
        assert "over 65536 bytes" in daemon.send(b"x" * 10_000_000 + b"\n")["error"]
        with ThreadPoolExecutor(20) as pool:
            names = list(pool.map(lambda seed: daemon.capture(seed=seed), range(20)))
        assert len(set(names)) == 20
        assert daemon.outcome(min(names))["state"] == "done"
