"""Checks of the daemon's socket and of its systemd unit."""

import subprocess

from firmware_py import __version__
from firmware_py.base.errors import SlopecamError
from firmware_py.camera import protocol
from firmware_py.camera.client import ask, daemon_answers
from firmware_py.service.doctor.outcome import Check
from firmware_py.service.doctor.permissions import group_problem

_SHOW = ("systemctl", "show", "slopecam.service", "--property=LoadState,ActiveState,NRestarts")
_SYSTEMCTL_SECONDS = 10
_SEE_LOG = "See `journalctl -u slopecam`"
_RESTART = "`sudo systemctl restart slopecam`"


def check_daemon(installed: bool) -> tuple[Check, bool]:
    """Check that a daemon of this version answers.

    The second value says whether there is a daemon, reachable or not, that may hold the camera.
    """
    path = protocol.socket_path()
    try:
        answers = daemon_answers()
    except SlopecamError as error:
        problem = group_problem(["slopecam"])
        message = f"cannot open {path}: {problem}" if problem else str(error)
        return Check("daemon", "failed", message), True
    if not answers:
        absent = f"no daemon answers at {path}"
        if installed:
            return Check("daemon", "failed", f"{absent}. {_SEE_LOG}, then run {_RESTART}."), False
        advice = "so captures drive the camera directly. `slopecam serve` starts one."
        return Check("daemon", "warning", f"{absent}, {advice}"), False
    try:
        version = ask("hello")["version"]
    except SlopecamError as error:
        return Check("daemon", "failed", str(error)), True
    if version != __version__:
        versions = f"the daemon is version {version}, and this command {__version__}."
        return Check("daemon", "warning", f"{versions} After an upgrade, run {_RESTART}."), True
    return Check("daemon", "ok", f"version {version} answers at {path}."), True


def check_unit() -> Check:
    """Check that the unit is active and has not restarted. Skipped where none is installed."""
    if protocol.socket_path() != protocol.SYSTEM_SOCKET:
        return Check("systemd", "skipped", "SLOPECAM_SOCKET names another daemon than the unit's.")
    unit = _unit_properties()
    if unit.get("LoadState", "not-found") == "not-found":
        return Check("systemd", "skipped", "no slopecam service is installed.")
    if (state := unit.get("ActiveState")) != "active":
        found = f"slopecam.service is {unit['LoadState']} and {state}."
        return Check("systemd", "failed", f"{found} {_SEE_LOG}, then run {_RESTART}.")
    if (restarts := unit.get("NRestarts", "0")) != "0":
        found = f"slopecam.service is active, but its count of restarts is {restarts}."
        return Check("systemd", "warning", f"{found} {_SEE_LOG} for the cause.")
    return Check("systemd", "ok", "slopecam.service is active.")


def _unit_properties() -> dict[str, str]:
    """Empty on a system that systemd does not run."""
    try:
        shown = subprocess.run(
            _SHOW, capture_output=True, text=True, timeout=_SYSTEMCTL_SECONDS, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    return dict(line.split("=", 1) for line in shown.stdout.splitlines() if "=" in line)
