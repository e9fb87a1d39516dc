"""A folder that passes for a fresh Raspberry Pi OS."""

import os
import shutil
import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
BOOKWORM, TRIXIE = "3.11", "3.13"
PI3 = "raspberrypi,3-model-b\0brcm,bcm2837\0"
ZERO2 = "raspberrypi,model-zero-2-w\0brcm,bcm2837\0"
PI4 = "raspberrypi,4-model-b\0brcm,bcm2711\0"
PI5 = "raspberrypi,5-model-b\0brcm,bcm2712\0"
LGPIO, RPI_GPIO = "python3-rpi-lgpio", "python3-rpi.gpio"

_COMMANDS = (
    *("apt-cache", "apt-get", "chown", "dpkg", "dpkg-query", "getent", "groupadd", "python3"),
    *("raspi-config", "runuser", "systemctl", "udevadm", "useradd", "usermod", "vcgencmd"),
)


class ScratchPi:
    def __init__(
        self, root, board=PI4, python=BOOKWORM, architecture="arm64", installed="", offered=LGPIO
    ):
        self.root = root
        self.current = root / "opt/slopecam/current"
        self.write("proc/device-tree/compatible", board)
        self.write("boot/firmware/config.txt", "dtoverlay=vc4-kms-v3d\n")
        self.write("boot/firmware/cmdline.txt", "console=tty1 rootwait\n")
        for module in ("RPi/__init__.py", "lgpio.py", "spidev.cpython.so", "scipy/__init__.py"):
            self.write(f"usr/lib/python3/dist-packages/{module}", "")
        facts = {"python": python, "architecture": architecture, "offered": offered}
        for name, fact in (facts | {"installed": installed, "calls": ""}).items():
            self.write(f"fake/{name}", f"{fact}\n")
        self.boot(core_freq=500, core_freq_min=200)
        shutil.copy(Path(__file__).with_name("fake_command.sh"), root / "fake/command")
        (root / "usr/bin").mkdir()
        for name in _COMMANDS:
            (root / "usr/bin" / name).symlink_to(root / "fake/command")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def boot(self, **settings):
        """Have the firmware run with these settings."""
        self.write("fake/firmware", "".join(f"{key}={value}\n" for key, value in settings.items()))

    def fail_once(self, call):
        self.write("fake/fail", call)

    def install(self, *options, status=0, source=REPOSITORY):
        self.write("fake/calls", "")
        done = subprocess.run(
            [source / "deploy/install.sh", "--root", self.root, *options],
            env=os.environ | {"SUDO_USER": "pi"},
            umask=0o077,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stderr
        return done

    def calls(self, start=""):
        lines = (self.root / "fake/calls").read_text().splitlines()
        return [line for line in lines if line.startswith(start)]

    def snapshot(self, folder=""):
        """Every name, link and byte, but for the fakes' own notes."""
        return {
            path: path.readlink() if path.is_symlink() else path.is_dir() or path.read_bytes()
            for path in (self.root / folder).rglob("*")
            if path.parent != self.root / "fake"
        }
