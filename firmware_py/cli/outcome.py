"""Showing a capture to its end, and reporting how it ended."""

import shlex
import signal
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from firmware_py.base.errors import InputError
from firmware_py.camera.connect import open_handle
from firmware_py.camera.handle import AnyCaptures, CameraHandle
from firmware_py.cli.output import INTERRUPTED, print_json, print_result, say, warn
from firmware_py.cli.progress import ProgressDisplay
from firmware_py.cli.signals import catching_stops
from firmware_py.cli.wording import describe_taken
from firmware_py.imaging.destination import Destination, finals_of
from firmware_py.store.status import UNDER_WAY, Status, worst_finding


def run_capture(args: Namespace, start: Callable[[CameraHandle], Status], in_folder: bool) -> int:
    """`start` a capture on the camera that the arguments name, and return the exit status."""
    if args.output is not None and args.detach:
        raise InputError(
            "--detach does not wait for the picture, so leave out -o. "
            "Fetch it later with `slopecam status ID -o IMAGE`."
        )
    destination = None if args.output is None else Destination(args.output, args.json)
    camera = open_handle(
        args.config, args.captures, args.sim, warn, detach=args.detach, in_folder=in_folder
    )
    with closing(camera):
        status = start(camera)
        if not args.detach:
            return report(show(camera.captures, status, camera.interrupt), destination, args.json)
    if args.json:
        print_json(status)
    else:
        print_result(status["id"])
        _say_how_to_follow(status)
    return 0


def show(captures: AnyCaptures, status: Status, interrupt: Callable[[str], None] | None) -> Status:
    """Show progress, and return the last status. Without `interrupt`, Ctrl-C only leaves."""
    stops: list[int] = []
    name = status["id" if captures.is_daemon else "folder"]
    with catching_stops(stops.append), closing(ProgressDisplay(name)) as progress:
        for latest in captures.follow(status):
            progress.show(latest)
            if stops:
                # SIGTERM is meant for this process, and the daemon's capture can outlive it.
                if (stops.pop() != signal.SIGINT and captures.is_daemon) or not interrupt:
                    break
                interrupt(latest["id"])
    return latest


def report(status: Status, destination: Destination | None, json: bool) -> int:
    """Copy the picture to where it was asked for, say how it went, and return the exit status."""
    folder, state, paths = status["folder"], status["state"], []
    if state in UNDER_WAY:
        _say_how_to_follow(status)
    elif state != "done":
        if status["error"]:
            say(status["error"])
        kept = f"{status['patterns']} of {status['planned']} patterns are kept in {folder}"
        say(f"capture {state}: {kept}")
    if status["result"] and state not in UNDER_WAY:
        stored = [str(Path(folder, final["png"])) for final in finals_of(status)]
        paths = destination.copy_finals(status) if destination else stored
    if json:
        print_json(status | {"outputs": paths})
    elif paths:
        print_result("\n".join(paths))
    if state == "done" and not json:
        say(f"{describe_taken(status)}, kept in {folder}")
    if state not in UNDER_WAY and not json and (worst := worst_finding(status)):
        say(worst)
    return {"done": 0, "failed": 1}.get(state, INTERRUPTED)


def _say_how_to_follow(status: Status) -> None:
    say(f"the capture goes on. Follow it: slopecam status --follow {shlex.quote(status['folder'])}")
