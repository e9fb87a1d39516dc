"""`slopecam status` beside `python -c pass`, in processor time."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.daemons import Daemon

ROUNDS = 41
TARGET = 5


def seconds(command, **options):
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0
    return usage.ru_utime + usage.ru_stime


def main():
    status = [Path(sys.executable).with_name("slopecam"), "status"]
    with tempfile.TemporaryDirectory() as home:
        daemon = Daemon(home).start()
        # An install has its bytecode, whatever this shell says.
        present = daemon.environment | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": home}
        absent = present | {"SLOPECAM_SOCKET": f"{home}/nowhere"}
        rivals = ([sys.executable, "-c", "pass"], present), (status, present), (status, absent)
        try:
            daemon.outcome(daemon.capture(solver="linear"))
            rounds = [[seconds(c, env=env, cwd=home) for c, env in rivals] for _ in range(ROUNDS)]
        finally:
            daemon.kill()
    bare, *others = map(median, zip(*rounds, strict=True))
    for name, taken in zip(("with a daemon", "without one"), others, strict=True):
        print(
            f"status {name:13} {1000 * taken:.0f} ms, {taken / bare:.1f} times "
            f"`python -c pass` (target {TARGET})"
        )


if __name__ == "__main__":
    main()
