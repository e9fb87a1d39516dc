"""Showing how a capture stands: live on a terminal, and in a few plain lines elsewhere."""

import shlex
import sys
from pathlib import Path

from firmware_py.cli.output import say
from firmware_py.cli.terminal import LiveView
from firmware_py.cli.wording import COMPILING, describe_expected, describe_stage
from firmware_py.store.status import UNDER_WAY, Status

# Lines of progress in a log: enough to see it move, and few enough to read.
_LINES = 5


class ProgressDisplay:
    """Shows one capture's statuses on standard error, and each of its warnings once."""

    def __init__(self, name: str) -> None:
        """`name` is what `slopecam cancel` knows the capture by."""
        self._view = LiveView() if LiveView.is_possible(sys.stderr) else None
        self._hint = f"to stop it and keep the picture so far: slopecam cancel {shlex.quote(name)}"
        self._said: set[object] = set()

    def show(self, status: Status) -> None:
        if status["state"] in UNDER_WAY and not self._view:
            # ssh passes Ctrl-C on only to a terminal.
            self._say_once(f"capture {status['id']} has begun; {self._hint}")
        if status["state"] == "running" and status.get("expected_seconds"):
            self._say_once(describe_expected(status), "expected")
        for warning in status["warnings"]:
            self._say_once(f"warning: {warning}")
        if status.get("compiled"):
            self._say_once(COMPILING)
        share = status["patterns"] / max(status["planned"], 1)
        if self._view:
            self._view.draw(Path(status["folder"]) / "latest.png", share, describe_stage(status))
        elif status["stage"]:
            self._say_once(describe_stage(status), (status["stage"], int(_LINES * share)))

    def _say_once(self, message: str, milestone: object = None) -> None:
        if (key := milestone or message) not in self._said:
            self._said.add(key)
            if self._view:
                self._view.erase()
            say(message)

    def close(self) -> None:
        if self._view:
            self._view.close()
