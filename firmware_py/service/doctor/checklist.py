"""Running every check, in the daemon or in this process."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from firmware_py.base.errors import InputError, SlopecamError, explain
from firmware_py.base.size import SMALLEST_SIZE
from firmware_py.camera.client import ask
from firmware_py.camera.config import Config, find_config, load_config
from firmware_py.camera.setup import CameraSetup
from firmware_py.service.doctor.camera import CAMERA_CHECKS, check_directly
from firmware_py.service.doctor.core_clock import check_core_clock
from firmware_py.service.doctor.outcome import Check, skipped
from firmware_py.service.doctor.service import check_daemon, check_unit


def run_checks(
    config_file: Path | None, captures: Path | None, sim: str | None, warn: Callable[[str], None]
) -> list[Check]:
    """The checks in the order to print them. The first three arguments are the flags."""
    config_check, config = _check_config(config_file, sim)
    unit = check_unit()
    daemon, is_there = check_daemon(installed=unit.state != "skipped")
    if is_there and sim is None:
        if daemon.state != "failed" and (config_file or captures):
            warn("the daemon checks the camera and disk with its own config and captures folder.")
        daemon, rest = _ask_daemon(daemon)
    else:
        setup = CameraSetup.of(config, captures, sim)
        rest = check_directly(setup, config.capture, config_ok=config_check.state == "ok")
    return [config_check, unit, daemon, check_core_clock(), *rest]


def _check_config(given: Path | None, sim: str | None) -> tuple[Check, Config]:
    """A bad config gives way to the defaults, for the checks that hardly depend on it."""
    try:
        config, path = load_config(given), find_config(given)
        if sim:
            CameraSetup.of(config, None, sim).buses(SMALLEST_SIZE)  # This reads the scene.
    except (InputError, OSError) as error:
        return Check("config", "failed", explain(error)), Config()
    found = f"{path} is valid." if path else "there is no file, so the defaults apply."
    return Check("config", "ok", found), config


def _ask_daemon(daemon: Check) -> tuple[Check, list[Check]]:
    unanswered = skipped(CAMERA_CHECKS, "it needs the daemon's answer.")
    if daemon.state == "failed":
        return daemon, unanswered
    try:
        return daemon, msgspec.convert(ask("doctor")["checks"], list[Check])
    except SlopecamError as error:
        return Check("daemon", "failed", f"{daemon.message} Its checks failed: {error}"), unanswered
