"""slopecam capture"""

from argparse import Namespace

from firmware_py.cli.outcome import run_capture
from firmware_py.hardware.panels.framing import FRAMING_KEYS

_SETTINGS = (
    "size",
    "ratio",
    "patterns",
    "seed",
    "pairs",
    "colour",
    "stream",
    "solver",
    "awbgains",
    *FRAMING_KEYS,
)


def run(args: Namespace) -> int:
    flags = {key: getattr(args, key) for key in _SETTINGS}
    flags = {key: value for key, value in flags.items() if value is not None}
    return run_capture(args, lambda camera: camera.capture(flags, args.time), in_folder=False)
