"""The manual's other commands, run against the fake system programs of tests/deploy.

They need root, a Pi, a network or hours. A fake only notes its arguments, so each check also
compares those with the repository. A command that matches none of `CHECKS` fails.
"""

import importlib.util
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from firmware_py.camera.config import Config
from firmware_py.cli.arguments import build_parser
from tests.benchmarks import rigs
from tests.deploy.scratch import ScratchPi
from tests.docs.manual import REPOSITORY, TEXT, commands, is_for_the_camera, page
from tests.tools import needs


class Terminal:
    """A shell on a scratch Pi."""

    def __init__(self, root):
        self.pi = ScratchPi(root)
        self.add_fakes("usr/bin", "pip", "journalctl", "i2cdetect")
        self.add_script("usr/bin/sudo", 'exec "$@"')

    def add_fakes(self, folder, *names):
        (self.pi.root / folder).mkdir(parents=True, exist_ok=True)
        for name in names:
            (self.pi.root / folder / name).symlink_to(self.pi.root / "fake/command")

    def add_script(self, name, body):
        self.pi.write(name, f"#!/bin/sh\n{body}\n")
        (self.pi.root / name).chmod(0o755)

    def run(self, command):
        """Gives the calls that the fakes got, each as its words."""
        self.pi.write("fake/calls", "")
        path = {"PATH": f"{self.pi.root}/usr/bin:{os.defpath}"}
        subprocess.run(
            command, shell=True, cwd=self.pi.root, env=path, stdin=subprocess.DEVNULL, check=True
        )
        return [call.split() for call in self.pi.calls()]


def make(terminal, command):
    """The real recipes, with fakes for the programs that they install."""
    if not (REPOSITORY / "Makefile").exists():
        pytest.skip("an installed release has no Makefile")
    terminal.add_fakes(".venv/bin", "ruff", "mypy")
    terminal.add_fakes(".venv-arm")
    for name in "tests/system/build_image.sh", "tests/arm/setup.sh":
        assert (REPOSITORY / name).exists()
        terminal.add_script(name, "")
    for name in "Makefile", "pyproject.toml", ".ci/run", "tests/benchmarks/peers.txt":
        (terminal.pi.root / name).parent.mkdir(exist_ok=True)
        shutil.copy(REPOSITORY / name, terminal.pi.root / name)

    calls = terminal.run(command)
    work = [call for call in calls if call[0] in ("slopecam", "python", "pytest")]
    assert work
    for program, *words in work:
        if program == "slopecam":
            build_parser().parse_args(words)
        elif program == "python":
            assert importlib.util.find_spec(words[1])
        else:
            assert all((REPOSITORY / word).exists() for word in words if word.startswith("tests"))


def pip(terminal, command):
    ((*_, target),) = terminal.run(command)
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    assert target in [".", *(f".[{extra}]" for extra in project["optional-dependencies"])]


def install(terminal, command):
    terminal.pi.install()
    for path in re.findall(r"`/((?:opt|etc)/[\w/.-]+)`", TEXT):
        assert (terminal.pi.root / path).exists()


def remove(terminal, command):
    terminal.pi.install()
    terminal.pi.install(*command.split()[1:])
    assert not terminal.pi.current.exists()
    assert (terminal.pi.root / "etc/slopecam/config.toml").exists()


def remote(terminal, command):
    terminal.add_script("usr/bin/ssh", '[ "$1" = -T ] && shift\nshift\nexec sh -c "$*"')
    repository, root = (shlex.quote(str(path)) for path in (REPOSITORY, terminal.pi.root))
    terminal.run(f"{repository}/{command} --root {root}")
    assert terminal.pi.current.exists()


def selftest(terminal, command):
    terminal.pi.install()
    assert terminal.run(shlex.quote(str(terminal.pi.root)) + command)[0][0] == "pytest"


def unit(terminal, command):
    ((*_, name),) = terminal.run(command)
    assert (REPOSITORY / "systemd" / (name if "." in name else f"{name}.service")).exists()


def usermod(terminal, command):
    ((*_, group, _),) = terminal.run(command)
    assert f"Group={group}" in (REPOSITORY / "systemd/slopecam.service").read_text().split()


def i2cdetect(terminal, command):
    ((*_, bus),) = terminal.run(command)
    assert int(bus) == Config().sensor.bus


def tunnel(terminal, command):
    """The real ssh, which with -G prints what it would do and connects to nothing."""
    words = ["ssh", "-G", "-F", "none", *command.split()[1:]]
    settings = subprocess.check_output(words, stdin=subprocess.DEVNULL, text=True)
    (port,) = re.findall(r"^localforward (\d+) \[127.0.0.1\]:\1$", settings, re.MULTILINE)
    assert f"`http = {port}`" in page("capture.md")


def benchmark(terminal, command):
    """In this process, where one small capture stands for all of its own."""
    shots, shoot = [], rigs.shoot

    def shoot_once(root, **options):
        shots.append(shots[0] if shots else shoot(root, **options | {"size": "8x8"}))
        return shots[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rigs, "shoot", shoot_once)
        patch.setattr(sys, "argv", command.split()[2:])
        runpy.run_module(sys.argv[0], run_name="__main__")
    assert shots


CHECKS = {
    r"(sudo )?make [\w-]+( [A-Z]+=\w+)*|\.ci/run": make,
    r"pip install \S+": pip,
    r"deploy/install\.sh": install,
    r"deploy/install\.sh --remove": remove,
    r"deploy/remote\.sh \w+": remote,
    r"/opt/\S+/selftest\.sh": selftest,
    r"(sudo systemctl (restart|edit|(en|dis)able --now)|journalctl -u) \S+": unit,
    r"sudo usermod -aG \w+ \w+": usermod,
    r"i2cdetect -y \d+": i2cdetect,
    r"ssh -N -L \S+ pi": tunnel,
    r"python -m tests\.benchmarks\.durations": benchmark,
}


@needs("make")
@needs("ssh")
@pytest.mark.parametrize("command", [each for each in commands() if not is_for_the_camera(each)])
def test_the_command_runs(command, tmp_path):
    checks = [check for pattern, check in CHECKS.items() if re.fullmatch(pattern, command)]
    assert checks, "nothing runs this command of the manual"
    checks[0](Terminal(tmp_path / "pi"), command)
