"""slopecam cancel"""

import time
from argparse import Namespace

from firmware_py.cli.desks import find_desk
from firmware_py.cli.output import print_json, print_result
from firmware_py.cli.wording import describe_capture


def run(args: Namespace) -> int:
    desk, name = find_desk(args)
    status = desk("cancel", id=name)["capture"]
    # It ends with the picture so far, which a script will want next.
    while status["state"] == "running":
        time.sleep(0.1)
        status = desk("status", id=status["id"])["capture"]
    if args.json:
        print_json(status)
    else:
        print_result(describe_capture(status))
    return 0
