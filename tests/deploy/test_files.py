"""The units, the starter config and the scripts, as files."""

import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from firmware_py.camera.config import Config, load_config
from firmware_py.store.settings import CaptureSettings
from tests.deploy.scratch import REPOSITORY
from tests.tools import needs

UNITS = REPOSITORY / "systemd"
STARTER = REPOSITORY / "deploy/config.toml"


def output_of(*command):
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@needs("shellcheck")
def test_scripts_pass_shellcheck():
    patterns = ("deploy/*.sh", "tests/*/*.sh", ".ci/run")
    scripts = [path for pattern in patterns for path in REPOSITORY.glob(pattern)]
    assert output_of("shellcheck", "--external-sources", *scripts) == ""


@needs("systemd-analyze")
def test_units_verify_cleanly(tmp_path):
    # systemd wants the command to exist, and here it may not be installed.
    for unit in UNITS.iterdir():
        text = unit.read_text().replace("/usr/local/bin/slopecam", "/bin/true")
        (tmp_path / unit.name).write_text(text)
    assert output_of("systemd-analyze", "verify", *tmp_path.iterdir()) == ""


@needs("systemd-analyze")
@pytest.mark.parametrize("unit", ["slopecam.service", "slopecam-timelapse.service"])
def test_service_is_hardened(unit):
    report = output_of("systemd-analyze", "security", "--offline=true", UNITS / unit)
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", report)[1]) <= 3.0


def test_hardening_leaves_numba_the_devices_and_the_claim_working():
    keys = set(re.findall(r"(?m)^(\w+)=", (UNITS / "slopecam.service").read_text()))
    assert "ProtectSystem" in keys
    assert not keys & {"MemoryDenyWriteExecute", "PrivateDevices", "PrivateNetwork", "ProcSubset"}


@pytest.mark.parametrize("module", ["i2c_dev", "spidev", "drm", "raspberrypi_gpiomem"])
def test_the_modules_of_the_allowed_devices_load_before_the_service(module):
    for key in ("Wants", "After"):
        lines = re.findall(rf"(?m)^{key}=(.*)", (UNITS / "slopecam.service").read_text())
        assert f"modprobe@{module}.service" in " ".join(lines).split()


@pytest.mark.parametrize(("python", "has_wheel"), [("3.11", True), ("3.13", False)])
def test_the_pi5_extra_asks_for_lgpio_only_where_it_has_a_wheel(python, has_wheel):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    wanted = {
        each.name
        for each in map(Requirement, project["optional-dependencies"]["pi5"])
        if not each.marker or each.marker.evaluate({"python_version": python})
    }
    assert ("rpi-lgpio" in wanted) == has_wheel


def test_starter_config_shows_the_defaults(tmp_path):
    text, keys = re.subn(r"(?m)^#(?=\w)", "", STARTER.read_text())
    (tmp_path / "config.toml").write_text(text)
    assert keys
    assert load_config(STARTER) == load_config(tmp_path / "config.toml")
    assert load_config(STARTER) == Config(capture=CaptureSettings(size="auto"))


def test_config_check_names_the_fault(tmp_path):
    check = [sys.executable, REPOSITORY / "deploy/check_config.py"]
    assert output_of(*check, STARTER) == ""
    (tmp_path / "config.toml").write_text("[capture]\nratoi = 0.1\n")
    done = subprocess.run([*check, tmp_path / "config.toml"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "Did you mean ratio" in done.stderr
