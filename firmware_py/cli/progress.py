"""Showing how a capture stands: a bar on a terminal, and a few plain lines elsewhere."""

import sys

from tqdm import tqdm

from firmware_py.capture.status import Status
from firmware_py.cli.output import say, warn

_LINES = 5


class Progress:
    def __init__(self) -> None:
        self._bar = tqdm(
            total=1,
            bar_format="{percentage:3.0f}%|{bar:24}| {desc}",
            disable=not sys.stderr.isatty(),
            dynamic_ncols=True,
            leave=False,
        )
        self._warned = 0
        self._milestone: tuple[object, int] | None = None

    def show(self, status: Status) -> None:
        if fresh := status.warnings[self._warned :]:
            self._bar.clear()
            warn(fresh)
            self._warned += len(fresh)
        if status.state != "running":
            return
        if not self._bar.disable:
            self._bar.n = status.patterns / status.planned
            self._bar.set_description_str(describe_stage(status))
        elif (
            milestone := (status.stage, _LINES * status.patterns // status.planned)
        ) != self._milestone:
            self._milestone = milestone
            say(describe_stage(status))

    def close(self) -> None:
        self._bar.close()


def describe_stage(status: Status) -> str:
    if status.stage == "metering":
        return "choosing the exposure"
    text = f"{status.patterns}/{status.planned} patterns"
    if status.stage == "solving":
        text += ", solving"
    elif status.seconds_left is not None:
        text += f", {tqdm.format_interval(status.seconds_left)} left"
    return text + (f", picture {status.pictures}" if status.pictures else "")
