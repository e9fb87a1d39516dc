"""slopecam status"""

from argparse import Namespace

from firmware_py.base.errors import SlopecamError
from firmware_py.camera.connect import locate, open_captures
from firmware_py.camera.handle import AnyCaptures
from firmware_py.camera.protocol import socket_path
from firmware_py.cli.output import print_json, print_result, warn
from firmware_py.cli.wording import describe_capture
from firmware_py.store.status import UNDER_WAY, Status


def run(args: Namespace) -> int:
    folder, name = locate(args.captures, args.id)
    captures = open_captures(folder)
    status = captures.status(name)
    if not status and not captures.is_daemon:
        raise SlopecamError(
            f"no daemon answers at {socket_path()}, and there are no captures here. "
            "Start it with `sudo systemctl start slopecam`, or name a folder with --captures."
        )
    if args.output and not status:
        raise SlopecamError("there is no picture to fetch: the daemon has no captures yet.")
    if status and (args.follow or args.output):
        return _fetch(captures, status, args)

    queue, held_for = captures.queue(), captures.held_for()
    daemon = "busy" if queue or held_for else "idle" if captures.is_daemon else "absent"
    if args.json:
        camera = {"daemon": daemon, "queue": queue, "held_for": held_for}
        print_json((status or {"id": None, "state": "idle"}) | camera)
        return 0
    if status:
        print_result(describe_capture(status))
        warn(*status["warnings"])
    waiting = f", with {len(queue) - 1} more waiting" if queue[1:] else ""
    if held_for:
        waiting = f" with {held_for}" + f", and has {len(queue)} waiting" * bool(queue)
    print_result(
        f"the daemon is {daemon}{waiting}" if captures.is_daemon else "no daemon has this capture"
    )
    return 0


def _fetch(captures: AnyCaptures, status: Status, args: Namespace) -> int:
    # Only now, because a plain status should be quick.
    from firmware_py.cli.outcome import report, show
    from firmware_py.imaging.destination import Destination

    destination = None if args.output is None else Destination(args.output, args.json)
    status = show(captures, status, interrupt=None)
    exit_status = report(status, destination, args.json)
    if status["state"] in UNDER_WAY:
        return exit_status
    if destination and not status["result"]:
        remedy = " `slopecam reconstruct` makes one from its folder." if status["patterns"] else ""
        if captures.index.finished():
            remedy += " The ID `finished` names the newest capture that has one."
        raise SlopecamError(f"the capture {status['id']} has no final picture to fetch.{remedy}")
    return 0
