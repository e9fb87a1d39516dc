"""A QEMU virtual machine, whose only link to the outside is ssh from this computer."""

import json
import os
import socket
import subprocess
import time

from PIL import Image

from tests.deploy.scratch import REPOSITORY

# Emulation on a busy computer is slow. These only keep a failed step from waiting for ever.
_COMMAND_SECONDS, _WAIT_SECONDS = 600, 600
# The installer runs `env ... RELEASE/bin/slopecam compile`.
_LENDING_ENV = """#!/bin/bash
[[ ${!#} == compile ]] && tar -xf /srv/kernels.tar -C "${3%/bin/slopecam}"/lib/*/site-packages
exec /usr/bin/env "$@"
"""


class Machine:
    """One core and 1 GB. Writes go to `disk`, a new layer over `base`. Both are in `folder`."""

    def __init__(self, folder, base, disk):
        self.folder = folder
        kind = "raw" if base.endswith(".img") else "qcow2"
        layer = ["qemu-img", "create", "-q", "-f", "qcow2", "-F", kind, "-b", base, disk]
        subprocess.run(layer, cwd=folder, check=True)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        # deploy/remote.sh finds this one first, and so needs nothing in ~/.ssh.
        (folder / "ssh").write_text(
            f'#!/bin/sh\nexec /usr/bin/ssh -F none -i "{folder}/key" -p {port} -l pi '
            "-o HostName=127.0.0.1 -o BatchMode=yes -o IdentitiesOnly=yes -o ConnectTimeout=30 "
            '-o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o LogLevel=error "$@"\n'
        )
        (folder / "ssh").chmod(0o755)
        options = (
            "-accel tcg -cpu Nehalem -smp 1 -m 1024 -nodefaults "
            "-display none -device VGA,xres=640,yres=480 -serial file:console.log "
            "-qmp unix:qmp.sock,server,nowait -kernel kernel -initrd initrd "
            f"-drive file={disk},if=virtio,cache=unsafe "
            f"-nic user,model=virtio,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:22"
        )
        boot = "root=/dev/vda rw console=ttyS0 quiet mitigations=off"
        command = ["qemu-system-x86_64", *options.split(), "-append", boot]
        self._qemu = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL)

    def ssh(self, command, data=b"", seconds=_COMMAND_SECONDS):
        """Run a command as the user pi, and return the finished process."""
        words = [self.folder / "ssh", "pi", command]
        return subprocess.run(words, input=data, capture_output=True, timeout=seconds)

    def run(self, command, data="", seconds=_COMMAND_SECONDS):
        """The output of a command that must succeed."""
        done = self.ssh(command, data.encode(), seconds)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()
        return done.stdout.decode().strip()

    def write(self, path, text):
        self.run(f"sudo install -D -m 644 /dev/stdin {path}", text)

    def wait_until(self, condition):
        """Wait for a shell command to succeed."""
        self.run(f"until {condition}; do sleep 1; done", seconds=_WAIT_SECONDS)

    def wait_for_boot(self):
        deadline = time.monotonic() + _WAIT_SECONDS
        while self.ssh("true").returncode:
            assert self._qemu.poll() is None, "QEMU has ended"
            assert time.monotonic() < deadline, f"no boot: see {self.folder}/console.log"
            time.sleep(3)
        assert self.run("systemctl is-system-running --wait || systemctl --failed") == "running"

    def install(self, *options):
        """Run deploy/remote.sh, as from a laptop. The kernels are lent, since compiling is slow."""
        self.ssh("sudo dd of=/srv/kernels.tar", (self.folder / "kernels.tar").read_bytes())
        self.run("sudo install /dev/stdin /usr/local/bin/env", _LENDING_ENV)
        subprocess.run(
            [REPOSITORY / "deploy/remote.sh", "pi", *options],
            env=os.environ | {"PATH": f"{self.folder}:{os.defpath}"},
            stdin=subprocess.DEVNULL,
            check=True,
        )

    def screen(self):
        self._ask_qemu("screendump", filename="screen.ppm")
        with Image.open(self.folder / "screen.ppm") as image:
            return image.convert("L")

    def reset(self):
        """Start again at once, and lose whatever Linux has not written to its disk."""
        self._ask_qemu("system_reset")

    def close(self):
        self._qemu.terminate()
        self._qemu.wait()

    def _ask_qemu(self, command, **arguments):
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(str(self.folder / "qmp.sock"))
            answers = (json.loads(line) for line in link.makefile())
            for each in ({"execute": "qmp_capabilities"}, {"execute": command}):
                given = arguments if each["execute"] == command else {}
                link.sendall(json.dumps(each | {"arguments": given}).encode())
                answer = next(line for line in answers if line.keys() & {"return", "error"})
                assert "error" not in answer, answer
