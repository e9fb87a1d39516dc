"""Through a real sshd on loopback, with keys and a config of its own."""

import io
import os
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from tests.daemons import SLOPECAM, SLOW, until

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
pytestmark = pytest.mark.skipif(not (SSHD or os.environ.get("CI")), reason="there is no sshd")


@pytest.fixture
def ssh(daemon, tmp_path):
    """Starts `ssh FLAGS host slopecam LINE`."""
    key = tmp_path / "key"
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # Only a root sshd wants it.
    (tmp_path / "sshd").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {key}\nAuthorizedKeysFile {key}.pub\n"
        "PidFile none\nStrictModes no\nPasswordAuthentication no\n"
    )
    options = [f"-oUserKnownHostsFile={tmp_path}/hosts", "-oStrictHostKeyChecking=no"]
    shared = [f"{name}={value}" for name, value in daemon.environment.items() if "SLOPECAM" in name]

    def start(line, *flags):
        remote = shlex.join(["env", *shared, "TERM=xterm", "LANG=C.UTF-8", *SLOPECAM]) + f" {line}"
        command = [
            "ssh",
            "-qF",
            "none",
            "-i",
            key,
            f"-p{port}",
            *options,
            *flags,
            "127.0.0.1",
            remote,
        ]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)

    with subprocess.Popen([SSHD, "-De", "-f", tmp_path / "sshd"], stderr=subprocess.PIPE) as server:
        try:
            assert any(b"listening" in line for line in server.stderr)
            with start("--version") as trial:
                if trial.wait() and not os.environ.get("CI"):
                    pytest.skip("this account cannot log in")
            assert trial.returncode == 0
            yield start
        finally:
            server.terminate()


@pytest.mark.parametrize("flags", [["-T"], ["-tt"]])
@pytest.mark.slow
def test_a_capture_outlives_its_connection_and_the_picture_can_be_fetched(daemon, ssh, flags):
    daemon.start(SLOW)
    with ssh("capture", *flags) as client:
        name = until(lambda: daemon.ask("status")["queue"])[0]
        daemon.wait_for_patterns(name, 64)
        client.kill()
    with ssh("status --follow -o -") as client:
        png, _ = client.communicate()
    assert (client.returncode, daemon.status(name)["state"]) == (0, "done")
    assert Image.open(io.BytesIO(png)).size == (16, 16)
    assert png == daemon.folder(name).final_png.read_bytes()


@pytest.mark.slow
def test_in_a_terminal_the_picture_forms_and_ctrl_c_stops_it(daemon, ssh):
    daemon.start(SLOW)
    with ssh("capture --size 32x32 --ratio 1", "-tt") as client:
        assert any("\N{UPPER HALF BLOCK}".encode() in line for line in client.stdout)
        screen, _ = client.communicate(b"\x03")
    assert b"/1024 patterns" in screen
    assert (client.returncode, daemon.status(None)["state"]) == (130, "cancelled")
