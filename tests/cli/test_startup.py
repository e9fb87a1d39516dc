"""What the commands that do no maths load, in fresh processes."""

import subprocess
import sys

import pytest
from msgspec.structs import replace

from tests.daemons import Daemon
from tests.rigs import shoot

HEAVY = {"numpy", "numba", "msgspec"}
SLOW_FOR_STATUS = {"dataclasses", "logging", "subprocess", "PIL", "tqdm"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    daemon = Daemon(tmp_path_factory.mktemp("home")).start()
    daemon.outcome(daemon.capture(solver="linear"))
    yield daemon
    daemon.kill()


def imports(daemon, line, status=0, **variables):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "firmware_py", *line.split()],
        cwd=daemon.home,
        env=daemon.environment | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == status
    modules = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "argparse" in modules
    return modules


@pytest.mark.parametrize(
    "line",
    [
        "--help",
        "--version",
        "capture --help",
        "list",
        "status -o picture.tif",
        "capture --solver linear --awbgains 1,1 -o picture.png",
        "resume --ratio 0.6",
    ],
)
def test_the_daemons_clients_load_no_heavy_library(daemon, line):
    assert not imports(daemon, line) & HEAVY


def test_cancel_loads_no_heavy_library(daemon):
    assert not imports(daemon, "cancel", status=2) & HEAVY


@pytest.mark.parametrize("line", ["status", "list --json"])
def test_queries_stay_light_with_or_without_a_daemon(daemon, line):
    for socket in daemon.socket, "nowhere":
        assert not imports(daemon, line, SLOPECAM_SOCKET=socket) & (HEAVY | SLOW_FOR_STATUS)


def test_a_capture_that_broke_off_is_counted_and_cancelled_without_numba(daemon, tmp_path):
    folder = shoot(tmp_path, size="8x8").folder
    folder.write_manifest(replace(folder.read_manifest(), state="running"))
    for command in ("status", "list", "cancel"):
        assert "numba" not in imports(daemon, f"{command} --captures {tmp_path}")
    assert not imports(daemon, f"delete latest --captures {tmp_path}") & HEAVY
    assert not folder.path.exists()
