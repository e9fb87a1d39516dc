"""Whether the Pi's core clock is held, since the I2C and SPI clocks are divided from it."""

import subprocess
from pathlib import Path

from firmware_py.service.doctor.outcome import Check

_BOARD = Path("/proc/device-tree/compatible")
_GOVERNOR = Path("/sys/devices/system/cpu/cpufreq/policy0/scaling_governor")
# Those of the Pi 3 and Zero 2, and of the Pi 4. A Pi 5's buses have clocks of their own.
_CHIPS = ("bcm2837", "bcm2711")
# The firmware gives 0 for a clock that has this value by default.
_DEFAULT_MHZ = 250
_VCGENCMD_SECONDS = 10


def check_core_clock() -> Check:
    """Check by the settings that the firmware booted with, and by the CPU's governor."""
    if not any(chip in _read(_BOARD) for chip in _CHIPS):
        return Check("clock", "skipped", "only a Pi 3, 4 or Zero 2 slows its buses when idle.")
    try:
        top, lowest = (_setting(name) or _DEFAULT_MHZ for name in ("core_freq", "core_freq_min"))
        is_forced = _setting("force_turbo") or _read(_GOVERNOR).strip() == "performance"
    except (OSError, ValueError, subprocess.SubprocessError):
        return Check("clock", "skipped", "it needs vcgencmd, and a user in the group video.")
    if is_forced or lowest >= top:
        return Check("clock", "ok", f"the core clock is held at {top} MHz.")
    return Check(
        "clock",
        "warning",
        f"the core clock falls from {top} to {lowest} MHz when idle, so I2C and SPI transfers "
        f"take up to {top / lowest:.1f} times as long. Set core_freq_min={top} in "
        "/boot/firmware/config.txt, if the installer has not, and reboot.",
    )


def _setting(name: str) -> int:
    command = ("vcgencmd", "get_config", name)
    answer = subprocess.run(
        command, capture_output=True, text=True, timeout=_VCGENCMD_SECONDS, check=True
    )
    return int(answer.stdout.removeprefix(f"{name}="))


def _read(path: Path) -> str:
    return path.read_text() if path.exists() else ""
