"""Starting a child that gives way to the process with the camera."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

import firmware_py

_Stream = int | IO[bytes]

# The child must run this very copy of slopecam, whatever the working directory holds.
_PRELUDE = (
    "import sys; sys.path.append(sys.argv.pop(1)); "
    "from firmware_py.worker.child import give_way; give_way(); "
)


def start_child(
    code: str, arguments: list[str], stdin: _Stream, stdout: _Stream, stderr: _Stream
) -> subprocess.Popen[bytes]:
    """Run Python code in a process of low priority."""
    home = Path(firmware_py.__file__).parent.parent
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PRELUDE + code, str(home), *arguments],
        bufsize=0,
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        # Idle BLAS threads spin, on the core that is left for the capture loop.
        env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
        start_new_session=True,  # Out of reach of the terminal's Ctrl-C.
    )


def give_way() -> None:
    """Lower this process's claim to the processor and to memory."""
    os.nice(10)
    with suppress(OSError):
        # If memory runs out, the kernel should take this process and not the one with the camera.
        Path("/proc/self/oom_score_adj").write_text("1000")
