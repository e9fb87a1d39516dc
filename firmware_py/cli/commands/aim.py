"""slopecam aim"""

import math
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, suppress

from firmware_py.base.errors import InputError, SlopecamError
from firmware_py.camera.captures import POLL_SECONDS
from firmware_py.camera.connect import open_handle
from firmware_py.camera.handle import CameraHandle
from firmware_py.camera.protocol import Message
from firmware_py.cli.output import print_json, print_result, warn
from firmware_py.cli.signals import handling
from firmware_py.cli.terminal import LiveView
from firmware_py.cli.viewfinder import LiveViewfinder, view_as_text
from firmware_py.hardware.panels.framing import FRAMING_KEYS


def run(args: Namespace) -> int:
    flags = {key: getattr(args, key) for key in ("size", *FRAMING_KEYS)}
    flags = {key: value for key, value in flags.items() if value is not None}
    is_live = not args.json and all(map(LiveView.is_possible, (sys.stdout, sys.stderr)))
    camera = open_handle(args.config, args.captures, args.sim, warn)
    # Ctrl-C is how aiming ends, and no failure. These act as it does, so the hardware is closed.
    stops = dict.fromkeys((signal.SIGTERM, signal.SIGHUP), signal.default_int_handler)
    with suppress(KeyboardInterrupt), handling(stops), closing(camera):
        # Where nobody watches, nobody may be there to stop it either.
        views = _views(camera, flags, args.time or (math.inf if is_live else 0))
        if is_live:
            with closing(LiveViewfinder()) as screen:
                for view in views:
                    screen.show(view)
        else:
            for view in views:
                if view["state"] != "starting":
                    print_json(view) if args.json else print_result(view_as_text(view))
    return 0


def _views(camera: CameraHandle, flags: Message, seconds: float) -> Iterator[Message]:
    """Each new view, until `seconds` after the viewfinder has started."""
    last, deadline = None, math.inf
    while True:
        view = camera.aim(flags)
        if view["state"] == "failed":
            raise (InputError if view["exit_status"] == 2 else SlopecamError)(view["error"])
        if view != last:
            yield (last := view)
        if view["state"] != "starting":
            deadline = min(deadline, time.monotonic() + seconds)
        if time.monotonic() >= deadline:
            return
        time.sleep(POLL_SECONDS)
