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
    masks = None
    if args.masks:
        from firmware_py.inputs.masks.shown import masks_to_show  # Only now: it loads NumPy.

        masks = masks_to_show(args.masks, args.size)
    return run_capture(
        args, lambda camera: camera.capture(flags, args.time, masks=masks), in_folder=False
    )
