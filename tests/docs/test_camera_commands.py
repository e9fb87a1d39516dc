"""The manual's `slopecam` commands, in order, against a daemon on the simulator."""

import json
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from firmware_py.cli.main import main
from tests.daemons import Daemon
from tests.docs.manual import TEXT, blocks, commands, is_for_the_camera, rig_config
from tests.recon.scenes import landscape
from tests.tools import needs

# Where a command leaves them open, a small size and a quick solver.
QUICK = '[capture]\nsize = "8x8"\nsolver = "linear"\n'
EXAMPLE_ID = re.compile(r"\d{8}-\d{6}")


@pytest.fixture
def daemon(monkeypatch):
    """`slopecam serve` with the recommended rig's config, and its page on a free loopback port."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        daemon = Daemon(home).start(
            rig_config().partition("[capture]")[0] + QUICK, ("--sim", "--http", "0", "--control")
        )
        monkeypatch.setenv("SLOPECAM_SOCKET", daemon.socket)
        monkeypatch.setenv("SLOPECAM_CONFIG", str(daemon.home / "config.toml"))
        (daemon.home / "user").mkdir()
        monkeypatch.chdir(daemon.home / "user")
        yield daemon
        daemon.kill()


def write_the_users_files():
    scene = np.float64(landscape(16, 16))
    for name in "holiday.jpg", "cat.png":
        Image.fromarray(landscape(32, 32).astype(np.uint8)).save(name)
    rows = np.arange(256)
    opened = np.bitwise_count(rows[:, None] & rows) % 2 == 0
    np.save("counts.npy", opened @ scene.ravel())
    (table,) = blocks(TEXT, "csv")
    Path("readings.csv").write_text(table)
    masks = np.random.default_rng(0).integers(0, 2, (100, 16, 16))
    np.save("masks.npy", masks)
    np.savetxt("readings.txt", (masks * scene).sum(axis=(1, 2)))


def run_slopecam(line, capfdbinary):
    """In this process. tests/service/test_ssh.py has the real ssh."""
    line, _, redirected = line.removeprefix("ssh pi ").partition(" > ")
    words = shlex.split(line)[1:]
    output = redirected or (words[words.index("-o") + 1] if "-o" in words else None)
    if output:
        Path(output).unlink(missing_ok=True)
    status = main(words)
    stdout, stderr = capfdbinary.readouterr()
    assert status == 0, (line, stdout, stderr)
    if redirected:
        Path(redirected).write_bytes(stdout)
    if output and output.endswith(".png"):
        assert np.asarray(Image.open(output)).std() > 0, line
    assert not output or Path(output).exists(), line


def run_curl(line, page):
    """With the daemon's own port and secret."""
    line, count = re.subn("http://localhost:8080/", page["url"], line)
    assert count == line.count("://") == 1
    words = shlex.split(line.replace("$SECRET", page["secret"]))
    subprocess.run([*words, "--fail", "--silent", "--noproxy", "*"], check=True)


@needs("curl")
def test_the_commands_and_requests_work_as_printed(daemon, capfdbinary):
    write_the_users_files()
    for line in filter(is_for_the_camera, commands()):
        if line.startswith("curl "):
            run_curl(line, daemon.ask("link"))
            # It may have begun a capture, which would hold the camera.
            run_slopecam("slopecam status --follow", capfdbinary)
        elif EXAMPLE_ID.search(line):
            oldest = daemon.ask("list")["captures"][0]["id"]
            run_slopecam(EXAMPLE_ID.sub(oldest, line), capfdbinary)
        elif line != "slopecam serve":  # The fixture has run that.
            run_slopecam(line, capfdbinary)

    dialogue = re.findall(r"^> (.*)\n< .*?\"ok\": (\w+)", TEXT, re.MULTILINE)
    assert dialogue
    for request, ok in dialogue:
        assert daemon.send(f"{request}\n".encode())["ok"] == json.loads(ok)
